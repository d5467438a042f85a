// Commands are imported when they run, so that --help loads nothing else.
import { Command } from "commander";
import { addAggregator } from "./program/aggregator.js";
import { addDevices } from "./program/devices.js";
import { addKeyholder } from "./program/keyholder.js";
import { addPaper } from "./program/paper.js";
import { addReport } from "./program/report.js";
import { settleVariables } from "./program/spec.js";
import { addSubscribe } from "./program/subscribe.js";
import { addTrials } from "./program/trials.js";

export function createProgram(version: string, onUsageError: (text: string) => void): Command {
  const program = new Command("blindsum")
    .description("Exact totals over encrypted readings, without holding anyone's readings.")
    .version(version, "-V, --version", "print the version, and on standard error the revisions of wire and stores")
    .exitOverride()
    .configureOutput({ outputError: onUsageError })
    .hook("preSubcommand", (_, command) => settleVariables(command.options))
    .addHelpText("after", '\nStart with "blindsum demo", or "blindsum suggest FILE" for a file of your own.');
  addTrials(program.commandsGroup("Try it:"));
  addKeyholder(program.commandsGroup("Keyholder:"));
  addAggregator(program.commandsGroup("Aggregator:"));
  addDevices(program.commandsGroup("Devices:"));
  addSubscribe(program.commandsGroup("Totals:"));
  addReport(program);
  addPaper(program.commandsGroup("More:").helpCommand(true));
  return program;
}
