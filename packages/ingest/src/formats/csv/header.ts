/** Tells which of the first lines of a table is its header, or that its first row is data, and what parts its cells. */
import type { ReadOptions } from "../../options.js";
import { looseName } from "../../readings/names.js";
import { badInput } from "../../rows/row.js";
import { parseClock } from "../../times/date-text.js";
import { isTimeLike } from "../values.js";
import { splitLine } from "./csv-records.js";

export interface Header {
  /** 0 where there is none. */
  readonly line: number;
  readonly delimiter: string;
  readonly names: readonly string[];
}

/** Commas come last: they also turn up in numbers and prose. */
const DELIMITERS = ["\t", ";", "|", ","];
/** For a single column: a tab is in no number, and hints at no decimal mark. */
const NO_DELIMITER = "\t";
const SEP_LINE = /^"?sep=(.)"?[\s,;]*$/i;
const BARE_VALUE = /^\s*([+-]?\d+(\.\d+)?(e[+-]?\d+)?|true|false|on|off|yes|no)\s*$/i;

export function isNumberLike(cell: string): boolean {
  return /^[+\-−]?[.,]?\d/.test(cell) && !/^1\/[a-z]/i.test(cell);
}

/** The first line that has the most of the wanted names, and how many it has. */
export function matchHeader(
  lines: readonly string[],
  wanted: readonly string[],
  options: ReadOptions,
): { header: Header; matches: number } | undefined {
  let best: { header: Header; matches: number } | undefined;
  const looseWanted = wanted.map(looseName);
  for (const header of candidates(lines, delimitersFor(lines, options))) {
    const names = new Set([...header.names, ...distinctNames(header.names)].map(looseName));
    const matches = looseWanted.filter((name) => names.has(name)).length;
    // A title or a setting above the table may repeat a column's name, but is narrower and has no rows.
    const isWider =
      matches === best?.matches &&
      countNames(header) > countNames(best.header) &&
      isAllText(header) &&
      !hasRows(best.header, lines, looseWanted);
    if (matches > (best?.matches ?? 0) || isWider) best = { header, matches };
  }
  return best;
}

/** The line that looks most like a header, where no name is known or none was found. */
export function guessHeader(lines: readonly string[], options: ReadOptions): Header | undefined {
  let best: { header: Header; score: number } | undefined;
  const all = [...candidates(lines, delimitersFor(lines, options))];
  for (const delimiter of new Set(all.map((header) => header.delimiter))) {
    const rows = all.filter((header) => header.delimiter === delimiter);
    const width = commonest(rows.slice(rows.length >> 1).map(({ names }) => names.length));
    for (const header of rows) {
      const isSetApart = /^[\s,;|]*$/.test(lines[header.line] ?? "end");
      const score = countNames(header) - (isSetApart ? 0.5 : 0);
      if (countNames(header) > width) continue;
      // A title may have as many commas as the header, but it names no time, or a rule such as "=====" follows it.
      const isUnderTitle =
        best &&
        isAllText(header) &&
        (lines.slice(best.header.line, header.line - 1).some(isRule) || (namesTime(header) && !namesTime(best.header)));
      if (!best || score > best.score || (score === best.score && (isUnderTitle || header.line < best.header.line))) {
        best = { header, score };
      }
    }
  }
  return best?.header;
}

/** The header on a given line, split by the delimiter that suits the rows too. */
export function headerAt(lines: readonly string[], line: number, options: ReadOptions): Header | undefined {
  const splits = [...candidates(lines, delimitersFor(lines, options))].filter((header) => header.line === line);
  const suitsRows = ({ delimiter, names }: Header): boolean =>
    splitLine(lines[line] ?? "", delimiter)?.length === names.length;
  return splits.find(suitsRows) ?? splits[0];
}

/** Columns that share a name each get their number, as in "Amp #2" and "Amp #3", so that none is taken for another. */
export function distinctNames(names: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return names.map((name, place) => (name === "" || counts.get(name) === 1 ? name : `${name} #${place + 1}`));
}

/** A header for input that is one value to a line. */
export function bareHeader(lines: readonly string[], name: string, options: ReadOptions): Header | undefined {
  const first = lines.find((line) => line.trim() !== "") ?? "";
  const hasCommas = options.decimal === "comma";
  if (!BARE_VALUE.test(hasCommas ? first.replace(",", ".") : first)) return undefined;
  return { line: 0, delimiter: hasCommas ? NO_DELIMITER : ",", names: [name] };
}

/** A header of one name does not show the delimiter, so the rows must. */
export function settleDelimiter(header: Header, lines: readonly string[], name: string, options: ReadOptions): Header {
  if (header.names.length > 1 || delimitersFor(lines, options).length === 1) return header;
  const rows = lines.slice(header.line).filter((line) => line.trim() !== "");
  if (rows.length === 0) return { ...header, delimiter: NO_DELIMITER };
  const shown = DELIMITERS.find((delimiter) => rows.every((row) => (splitLine(row, delimiter)?.length ?? 0) > 1));
  if (shown !== ",") return { ...header, delimiter: shown ?? NO_DELIMITER };
  if (!rows.every((row) => /^\s*[+-]?[\d. ]+,\d+(e[+-]?\d+)?\s*$/i.test(row))) return { ...header, delimiter: "," };
  const first = Number.parseInt(rows[0]!, 10);
  const isCounting = first <= 1 && rows.every((row, index) => row.startsWith(`${first + index},`));
  if (isCounting && rows.length > 2 && options.decimal !== "comma") {
    throw badInput(
      `${name}, line ${header.line + 1}: the comma may follow a row number or be a decimal comma; ` +
        "pass --delimiter , or --decimal comma",
    );
  }
  return { ...header, delimiter: NO_DELIMITER };
}

function delimitersFor(lines: readonly string[], options: ReadOptions): readonly string[] {
  const declared = options.delimiter ?? SEP_LINE.exec(lines[0] ?? "")?.[1];
  return declared === undefined ? DELIMITERS : [declared];
}

function* candidates(lines: readonly string[], delimiters: readonly string[]): Generator<Header> {
  for (const [index, text] of lines.entries()) {
    if (SEP_LINE.test(text)) continue;
    const present = delimiters.filter((delimiter) => text.includes(delimiter));
    for (const delimiter of present.length > 0 ? present : delimiters) {
      // Some tools write the header as a comment.
      const names = splitLine(text.replace(/^#\s*(?=[\p{L}"])/u, ""), delimiter);
      if (names?.some((name) => name !== "")) yield { line: index + 1, delimiter, names };
    }
  }
}

function countNames({ names }: Header): number {
  return new Set(names.filter((name) => name !== "" && !isNumberLike(name))).size;
}

function hasRows(header: Header, lines: readonly string[], looseWanted: readonly string[]): boolean {
  const below = splitLine(lines[header.line] ?? "", header.delimiter) ?? [];
  const isOverNumber = (name: string, place: number): boolean =>
    looseWanted.includes(looseName(name)) && isNumberLike(below[place] ?? "");
  return isAllText(header) && below.length === header.names.length && header.names.some(isOverNumber);
}

function namesTime({ names }: Header): boolean {
  return names.some((name) => /time|date|datum|zeit|^(day|tag|month|period|ts)$/i.test(name));
}

function isRule(line: string): boolean {
  return /^\s*([-=*_#~])\1{2,}[\s,;]*$/.test(line);
}

function isAllText({ names }: Header): boolean {
  return !names.some(isNumberLike);
}

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]![0];
}

type Kind = "empty" | "time" | "clock" | "number" | "text";

const NO_VALUE = /^(|na|nan|n\/a|null|-)$/i;
const NO_ROW = /^\s*($|#|"?sep=)/i;

/** A header may have numbers or dates for names, but then it differs from the rows in some column. */
export function lacksHeader(lines: readonly string[], { delimiter, line }: Header): boolean {
  if (lines[line - 1]?.startsWith("#") && (splitLine(lines[line - 1] ?? "", delimiter)?.length ?? 0) > 1) return false;
  const [first = [], ...below] = rowsOf(lines, delimiter);
  const fitsItsColumn = (cell: string, place: number): boolean =>
    below.some((cells) => kindOf(cells[place]) === kindOf(cell)) ||
    below.every((cells) => NO_VALUE.test(cells[place] ?? "")) ||
    (place > 0 && NO_VALUE.test(cell));
  if (below.length > 0 && !(first.every(fitsItsColumn) && below.some((cells) => cells.length === first.length)))
    return false;
  const isData = (cell: string, place: number): boolean =>
    kindOf(cell) === "time" ||
    /^-?\d*[.,]\d+$/.test(cell) ||
    (kindOf(cell) === "text" && below.some((cells) => cells[place] === cell));
  return first.some(isNumberLike) && (first.some(isData) || first.every(isNumberLike));
}

export function madeUpHeader(lines: readonly string[], options: ReadOptions): Header | undefined {
  const data = lines.filter((line) => !NO_ROW.test(line) || /^"?sep=/i.test(line));
  const delimiter = guessHeader(data, options)?.delimiter;
  const first = delimiter === undefined ? undefined : rowsOf(lines, delimiter)[0];
  if (delimiter === undefined || !first) return undefined;
  return { line: /^"?sep=/i.test(lines[0] ?? "") ? 1 : 0, delimiter, names: namesFor(first) };
}

/** "column1", "column2" and so on, but "time" for a time, and "date" and "time" where these stand apart. */
export function namesFor(cells: readonly unknown[]): string[] {
  const kinds = cells.map((cell) => kindOf(String(cell ?? "")));
  const names = cells.map((_, place) => `column${place + 1}`);
  // A serial number can pass for a Unix time, so a written date comes first.
  const written = cells.findIndex((cell, place) => kinds[place] === "time" && !/^[\d.]{10,}$/.test(String(cell)));
  const dated = written >= 0 ? written : kinds.indexOf("time");
  if (dated < 0) return names;
  const hasClock = kinds[dated + 1] === "clock";
  names[dated] = hasClock ? "date" : "time";
  if (hasClock) names[dated + 1] = "time";
  return names;
}

function rowsOf(lines: readonly string[], delimiter: string): string[][] {
  return lines
    .filter((line) => !NO_ROW.test(line))
    .map((line) => splitLine(line, delimiter) ?? [])
    .filter((cells) => cells.some((cell) => cell !== ""));
}

function kindOf(cell = ""): Kind {
  if (cell === "") return "empty";
  if (isTimeLike(cell)) return "time";
  if (cell.includes(":") && parseClock(cell)) return "clock";
  return isNumberLike(cell) ? "number" : "text";
}
