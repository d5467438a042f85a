/** Prints a stream for some files, and the command that totals them. */
import { relative, sep } from "node:path";
import { shellCommand, suggestStream } from "@blindsum/ingest/suggest";
import { readOptions, withProgress } from "../feeding.js";
import { groupColumnOption, type InputFlags, inputOptions } from "../input-flags.js";
import { note, printable, write } from "../terminal.js";

const STREAM_FILE = "stream.json";

export async function suggest(files: string[], flags: InputFlags): Promise<void> {
  const options = readOptions(flags);
  const {
    definition,
    timeColumns = [],
    ignoreColumns = [],
    columns = [],
    where: _,
    ...found
  } = await withProgress("reading", (onProgress) => suggestStream(files, { ...options, onProgress }));
  const { fields, ...settings } = definition;
  const lines = [
    ...Object.entries(settings).map(([key, value]) => `  ${toJson(key)}: ${toJson(value)},`),
    '  "fields": {',
    Object.entries(fields)
      .map(([name, field]) => `    ${toJson(name)}: ${toJson(field)}`)
      .join(",\n"),
    "  }",
  ];
  await write(`{\n${lines.join("\n")}\n}\n`);

  const column = [...columns].flatMap(([field, names]) => [names].flat().map((name) => `${field}=${name}`));
  const words = flagWords({ ...flags, ...found, column, timeColumn: timeColumns, ignoreColumn: ignoreColumns });
  const paths = files.map((file) => (file.startsWith("-") ? `./${file}` : file));
  note(`with the stream saved as ${STREAM_FILE}, get its totals with:`);
  note(`  ${shellCommand([...ownCommand(), "run", "--stream", STREAM_FILE, ...words, ...paths])}`);
}

/** The words that started this program, so that the next command can be pasted. */
function ownCommand(): string[] {
  const script = process.argv[1]!;
  if (script.endsWith(".js")) return ["node", script.startsWith(process.cwd() + sep) ? relative("", script) : script];
  return process.env.npm_command === "exec" ? ["npx", "blindsum"] : ["blindsum"];
}

function flagWords(flags: Record<string, unknown>): string[] {
  return [...inputOptions(), groupColumnOption()].flatMap((option) =>
    [flags[option.attributeName()] ?? []].flat().flatMap((value) => {
      if (typeof value === "boolean") return value === option.negate ? [] : [option.long!];
      const text = String(value);
      return text.startsWith("-") ? [`${option.long}=${text}`] : [option.long!, text === "\t" ? "tab" : text];
    }),
  );
}

function toJson(value: unknown): string {
  return printable(JSON.stringify(value, null, 1).replace(/\n */g, " "));
}
