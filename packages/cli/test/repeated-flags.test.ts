import { expect, test } from "vitest";
import { blindsum } from "../../../test/support/command.js";
import { createProgram } from "../src/program.js";

const PAIRS = [
  ["5", "7"],
  ["5s", "7s"],
  ["use=kWh", "use=Wh"],
  [";", "|"],
];

const commandsOf = (command) => [command, ...command.commands.flatMap(commandsOf)];
const allCommands = () => commandsOf(createProgram("0", () => {}));

/** What the flag holds after it has been given these values, or the refusal. */
function given(index, option, values) {
  const command = allCommands()[index];
  try {
    command.parseOptions(values.flatMap((value) => [option.long, value]));
    return { value: command.getOptionValue(option.attributeName()) };
  } catch (error) {
    return { refusal: error.message };
  }
}

test("every flag of every command keeps a second value beside the first, or refuses it", () => {
  const flags = allCommands().flatMap((command, index) =>
    command.options.filter(({ required }) => required).map((option) => [command.name(), index, option]),
  );
  expect(flags.length).toBeGreaterThan(150);
  const dropping = flags.filter(([, index, option]) => {
    const choices = option.argChoices ?? PAIRS.find(([value]) => !given(index, option, [value]).refusal);
    const [first, second = first] = choices;
    expect(given(index, option, [first, first]).refusal).toBeUndefined();
    const both = given(index, option, [first, second]);
    return first !== second && JSON.stringify(both) === JSON.stringify(given(index, option, [second]));
  });
  expect(dropping.map(([name, , option]) => `${name} ${option.long}`)).toEqual([]);
});

test("the refusal names the flag and neither value, and a flag still wins over its variable", async () => {
  const report = ["report", "--keyholder", "ws://127.0.0.1:1", "--every", "1d", "--token-file", "missing"];
  const twice = await blindsum([...report, "--stream", "a", "--stream=b"]);
  expect([twice.status, twice.stderr]).toEqual([2, "blindsum: --stream takes one value; give it once (see --help)\n"]);
  const once = await blindsum([...report, "--stream", "a"], { env: { BLINDSUM_STREAM: "b" } });
  expect(once.stderr).toContain("--token-file");
});
