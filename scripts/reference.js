// Fills the parts of docs/reference/ that lie between <!--NAME--> and <!--end--> from the code. Run `pnpm reference`.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createMetrics as aggregatorMetrics } from "../packages/aggregator/src/metrics.js";
import { createProgram } from "../packages/cli/src/program.js";
import { createMetrics as keyholderMetrics } from "../packages/keyholder/src/metrics.js";

const read = (path) => readFileSync(path, "utf8");
const SOURCE = readdirSync("packages")
  .flatMap((name) =>
    readdirSync(`packages/${name}/src`, { recursive: true }).map((file) => `packages/${name}/src/${file}`),
  )
  .filter((path) => path.endsWith(".ts"))
  .sort()
  .map(read)
  .join("\n");

const code = (text) => `\`${text}\``;
const table = (head, rows) =>
  [head, head.map(() => "-"), ...rows]
    .map((cells) => `|${cells.map((cell) => cell.replaceAll("|", "\\|")).join("|")}|`)
    .join("\n");

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups];
}

function leavesOf(parent, path = [], heading = undefined) {
  return parent.commands.flatMap((command) => {
    const [own, under] = [[...path, command.name()], heading ?? command.helpGroup().replace(":", "")];
    return command.commands.length > 0
      ? leavesOf(command, own, under)
      : [{ name: own.join(" "), heading: under, command }];
  });
}

function rowOf({ long, flags, argChoices, description, defaultValue, defaultValueDescription }) {
  const value = argChoices?.join("|") ?? /<(.*)>/.exec(flags)?.[1].toUpperCase();
  const fallback = defaultValueDescription ?? defaultValue?.toString();
  const meaning = description.replace(/--[a-z-]+|BLINDSUM_\w+/g, code);
  return [code(value ? `${long} ${value}` : long), value && fallback ? `${meaning} (default: ${fallback})` : meaning];
}

/** A flag that several commands have is described once, under the names of those commands. */
function commands() {
  const leaves = leavesOf(createProgram("0", () => {}));
  const uses = leaves.flatMap(({ name, command }) =>
    command.options.filter(({ hidden }) => !hidden).map((option) => ({ name, option, row: rowOf(option) })),
  );
  // The usage line, or the page's introduction, says all there is to say of a required address or folder.
  const described = uses.filter(({ option }) => !(option.mandatory && /^the \w+'s \w+$/.test(option.description)));
  const flags = groupBy(described, ({ row }) => row.join()).map(([, same]) => ({
    row: same[0].row,
    names: same.map(({ name }) => name),
  }));
  const flagsOf = (name) => flags.filter(({ names }) => names.join() === name).map(({ row }) => row);
  const usageOf = ({ name, command }) =>
    [
      name,
      ...command.options
        .filter(({ mandatory, description }) => mandatory && description !== "the keyholder's folder")
        .map((option) => rowOf(option)[0].slice(1, -1)),
      ...command.registeredArguments.map((argument) => {
        const text = argument.name().toUpperCase() + (argument.variadic ? "…" : "");
        return argument.required ? text : `[${text}]`;
      }),
    ].join(" ");
  const own = groupBy(leaves, ({ heading }) => heading).map(([heading, members]) => {
    const rows = members.flatMap((leaf) => [
      [`**${code(usageOf(leaf))}**`, leaf.command.description()],
      ...flagsOf(leaf.name),
    ]);
    return `## ${heading}\n\n${table(["command or flag", "meaning"], rows)}`;
  });
  const shared = groupBy(
    flags.filter(({ names }) => names.length > 1),
    ({ names }) => (names.length > leaves.length / 2 ? "most commands" : names.map(code).join(", ")),
  );
  const sharedRows = shared.flatMap(([names, same]) => [[`**${names}**`, ""], ...same.map(({ row }) => row)]);
  return [...own, `## Flags that commands share\n\n${table(["flag", "meaning"], sharedRows)}`].join("\n\n");
}

function errors() {
  const list = /ERROR_CODES = \{\n(.*?)\n\}/s.exec(read("packages/core/src/error-codes.ts"))[1];
  const sections = list.split("\n\n").map((section) => {
    const [heading, ...lines] = section.split("\n");
    const rows = lines.map((line) => {
      const [, name, kind, meaning, remedy] = /^ +(\w+): (RETRY|FINAL), \/\/ (.+) -> (.+)$/.exec(line) ?? [];
      if (!name) throw new Error(`In error-codes.ts, write "code: FINAL, // meaning -> remedy", and not: ${line}`);
      return [code(name), meaning, remedy, kind === "RETRY" ? "yes" : "no"];
    });
    return `## ${heading.replace(/^ +\/\/ /, "")}\n\n${table(["code", "meaning", "remedy", "retry"], rows)}`;
  });
  return sections.join("\n\n");
}

const BYTES = [
  [2 ** 30, "GiB"],
  [2 ** 20, "MiB"],
  [2 ** 10, "KiB"],
  [1, "bytes"],
];
const TIMES = [
  [3_600_000, "h"],
  [60_000, "min"],
  [1000, "s"],
  [1, "ms"],
];

/** From every constant that is followed by "// limit on SECTION: what -> what happens beyond it". Its name gives its unit. */
function limits(section) {
  const marked = new RegExp(`(\\w+)(?::| =) (.+)[,;] // limit on ${section}: (.+)`, "g");
  const rows = [...SOURCE.matchAll(marked)].map(([, name, expression, text]) => {
    const value = new Function("KIB", "MIB", `return ${expression}`)(2 ** 10, 2 ** 20);
    const units = /bytes/i.test(name) ? BYTES : /(Ms|_MS)$/.test(name) ? TIMES : [[1, ""]];
    const [size, unit] = units.find(([size]) => value % size === 0);
    const [what, beyond = "refused"] = text.split(" -> ");
    return [what, `${(value / size).toLocaleString("en")} ${unit}`.trim(), beyond];
  });
  return table(["what", "limit", "beyond it"], rows);
}

function metrics(role) {
  // Nothing is measured, so they need no server.
  const { registry } = { aggregator: aggregatorMetrics, keyholder: keyholderMetrics }[role]({}, {}, {});
  const rows = registry.getMetricsAsArray().map(({ name, labelNames, type, help }) => {
    const labels = labelNames.length > 0 ? `{${labelNames}}` : "";
    return [code(name.replace(`blindsum_${role}_`, "") + labels), type, help];
  });
  return table(["name", "type", "meaning"], rows);
}

function totals() {
  const rows = [...SOURCE.matchAll(/^ {2}((?:window|field)_\w+): "(.+)\.",$/gm)];
  return table(
    ["name", "meaning"],
    rows.map(([, name, help]) => [code(name), help]),
  );
}

const PARTS = { commands, errors, limits, metrics, totals };

/** Each page's path, and its text as the code would have it. */
export const references = () =>
  ["commands", "errors", "limits", "metrics"].map((name) => {
    const path = `docs/reference/${name}.md`;
    const fill = (_, opening, part, argument) => `${opening}\n\n${PARTS[part](argument)}\n\n<!--end-->`;
    return [path, read(path).replace(/(<!--(\w+):?(\w*)-->).*?<!--end-->/gs, fill)];
  });

if (process.argv.includes("--write")) for (const [path, text] of references()) writeFileSync(path, text);
