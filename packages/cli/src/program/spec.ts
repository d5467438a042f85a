// How a command is declared.
import type { Command, Option } from "commander";
import { settleVariables, withVariable } from "../environment.js";

interface Spec {
  usage: string;
  does: string;
  options?: Option[];
  example: string;
  /** Whether it runs when its parent is named alone. */
  isDefault?: boolean;
}

export const AGGREGATOR = "--aggregator ws://127.0.0.1:7700";
export const KEYHOLDER = "--keyholder ws://127.0.0.1:7701";

export function add(parent: Command, { usage, does, options = [], example, isDefault = false }: Spec): Command {
  const command = parent
    .command(usage, { isDefault })
    .description(does)
    .addHelpText("after", `\nExample:\n  blindsum ${example}`);
  for (const option of options) refuseDroppedValue(command.addOption(withVariable(option)), option);
  return command;
}

/** Commander keeps only a flag's last value, unless its parser collects them. Neither is shown: one may be a secret. */
function refuseDroppedValue(command: Command, option: Option): void {
  const texts = new Set<unknown>();
  command.on(`option:${option.name()}`, (text) => {
    const isCollected = typeof command.getOptionValue(option.attributeName()) === "object";
    if (texts.add(text).size > 1 && !isCollected) command.error(`${option.long} takes one value; give it once`);
  });
}

export function group(parent: Command, spec: Spec): Command {
  return add(parent, spec).hook("preSubcommand", (_, command) => settleVariables(command.options));
}
