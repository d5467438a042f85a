/** Delimited text to cells. */
import { CsvError, parse } from "csv-parse/sync";
import { INPUT_LIMITS } from "../../options.js";
import { type Line, LineSplitter, tidy } from "../../rows/lines.js";
import { type Row, TOO_LONG } from "../../rows/row.js";

export type CsvRecord = { line: number; cells: string[] } | { line: number; problem: string };

const TOO_WIDE = `it has more than ${INPUT_LIMITS.columns} cells; put each row on a line of its own`;
const OPEN_QUOTE = "a quote is not closed; close it, or write a quote inside quotes as two";

/**
 * Lines to cells. csv-parse gets whole lines and not the stream, since as a stream it holds a row back
 * until the next begins, and lets one stray quote swallow the rest.
 */
export abstract class CsvParser extends LineSplitter {
  readonly #delimiter: string;
  readonly #linesInRow: number;
  readonly #linesAbove: number;
  /** The lines of a row whose quote is still open. */
  #open: Line[] = [];

  constructor(delimiter: string, isLive: boolean, linesAbove = 0) {
    super();
    this.#delimiter = delimiter;
    // A live source cannot wait to see whether a later line closes a quote.
    this.#linesInRow = isLive ? 1 : INPUT_LIMITS.linesInRow;
    this.#linesAbove = linesAbove;
  }

  abstract take(records: readonly CsvRecord[], isLast: boolean): Row[];

  protected rowsOfLines(lines: readonly Line[], isLast: boolean): Row[] {
    const all = this.#open.concat(lines.filter(({ number }) => number > this.#linesAbove));
    this.#open = [];
    return this.take(this.#oneToALine(all) ?? this.#oneByOne(all, isLast), isLast);
  }

  /** Nearly every batch takes this way, which sets the parser up once. */
  #oneToALine(lines: readonly Line[]): CsvRecord[] | undefined {
    const records: { line: number; cells: string[] }[] = [];
    const quoted: { text: string; record: { cells: string[] } }[] = [];
    let width = 0;
    for (const { number, text } of lines) {
      if (text === undefined || isTooWide(text, this.#delimiter)) return undefined;
      const hasQuotes = text.includes('"');
      const record = { line: number, cells: hasQuotes ? [] : splitPlain(text, this.#delimiter, width) };
      width = record.cells.length;
      records.push(record);
      if (hasQuotes) quoted.push({ text, record });
    }
    if (quoted.length === 0) return records;
    const parsed = parseCsv(quoted.map(({ text }) => text).join("\n"), this.#delimiter);
    if (parsed instanceof CsvError || parsed.length !== quoted.length) return undefined;
    for (const [index, { record }] of quoted.entries()) record.cells = (parsed[index] ?? []).map(tidy);
    return records;
  }

  #oneByOne(lines: readonly Line[], isLast: boolean): CsvRecord[] {
    const records: CsvRecord[] = [];
    for (let at = 0; at < lines.length; at++) {
      const { number: line, text } = lines[at]!;
      const cells = text === undefined ? undefined : splitLine(text, this.#delimiter);
      if (cells || text === undefined) {
        const problem = cells ? TOO_WIDE : TOO_LONG;
        records.push(cells && cells.length <= INPUT_LIMITS.columns ? { line, cells } : { line, problem });
        continue;
      }
      const following = lines.slice(at, at + this.#linesInRow);
      const row = this.#closeQuote(following);
      if (row === "open" && !isLast && following.length < this.#linesInRow) {
        this.#open = following;
        break;
      }
      records.push(typeof row === "string" ? { line, problem: OPEN_QUOTE } : { line, cells: row.cells });
      if (typeof row !== "string") at += row.lines - 1;
    }
    return records;
  }

  #closeQuote(lines: readonly Line[]): { cells: string[]; lines: number } | "open" | "broken" {
    let joined = lines[0]!.text!;
    for (let count = 2; count <= lines.length; count++) {
      const { text } = lines[count - 1]!;
      if (text === undefined) return "broken";
      joined += `\n${text}`;
      if (!text.includes('"')) continue;
      const parsed = parseCsv(joined, this.#delimiter);
      if (!(parsed instanceof CsvError)) return { cells: parsed[0]!.map(tidy), lines: count };
      if (parsed.code !== "CSV_QUOTE_NOT_CLOSED") return "broken";
    }
    return "open";
  }
}

/** The cells of one line, or undefined where it leaves a quote open. A quote in mid-cell, as in 5" pipe, is text. */
export function splitLine(text: string, delimiter: string): string[] | undefined {
  if (isTooWide(text, delimiter)) return text.split(delimiter, INPUT_LIMITS.columns + 1);
  if (!text.includes('"')) return splitPlain(text, delimiter);
  const parsed = parseCsv(text, delimiter, true);
  return parsed instanceof CsvError ? undefined : parsed[0]?.map(tidy);
}

function splitPlain(text: string, delimiter: string, usualWidth = 0): string[] {
  if (text.includes("\0")) return text.split(delimiter).map(tidy);
  // This takes half the time of `split`.
  const cells = new Array<string>(usualWidth);
  let count = 0;
  let start = 0;
  for (let end = text.indexOf(delimiter); end >= 0; end = text.indexOf(delimiter, start)) {
    cells[count++] = text.slice(start, end).trim();
    start = end + delimiter.length;
  }
  cells[count++] = text.slice(start).trim();
  if (count < cells.length) cells.length = count;
  return cells;
}

/** Splitting such a line whole would take many times its size. */
function isTooWide(text: string, delimiter: string): boolean {
  const { columns } = INPUT_LIMITS;
  return text.length >= columns && text.replace(/"[^"]*"/g, "").split(delimiter, columns + 1).length > columns;
}

function parseCsv(text: string, delimiter: string, relaxQuotes = false): string[][] | CsvError {
  // Trimming would take the tabs around an empty cell for padding.
  const trim = delimiter.trim() !== "";
  try {
    return parse(text, {
      delimiter,
      trim,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: relaxQuotes,
    });
  } catch (error) {
    if (error instanceof CsvError) return error;
    throw error;
  }
}
