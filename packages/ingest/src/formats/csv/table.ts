import { counted } from "@blindsum/core/support";
import { INPUT_LIMITS } from "../../options.js";
import { type Line, LineSplitter } from "../../rows/lines.js";
import { brokenRow, type Row, type RowParser, type Shape } from "../../rows/row.js";
import { parseDateText } from "../../times/date-text.js";
import { type CsvRecord, CsvRecords } from "./csv-records.js";
import { distinctNames, type Header, isNumberLike } from "./header.js";

/** Campbell loggers write two such rows. */
const UNIT_ROWS = 3;
const RULE_OR_FENCE = /^(```\w*|[-=]{3,})$/;

/** The rows of delimited text under a known header. */
export class Table implements RowParser {
  readonly #header: Header;
  readonly #shape: Shape;
  readonly #lines = new LineSplitter();
  readonly #records: CsvRecords;
  readonly #onNumbered: (maySplitNumbers: boolean) => void;
  #unitRowsLeft = UNIT_ROWS;
  /** How the first rows are laid out: whether a number leads them, and how many cells they have. */
  #layout: { numbered: boolean; width: number } | undefined;

  constructor(header: Header, isLive: boolean, onNumbered: (maySplitNumbers: boolean) => void) {
    this.#header = header;
    this.#shape = {
      columns: distinctNames(header.names.slice(0, filledWidth(header.names))),
      delimiter: header.delimiter,
    };
    // A live source cannot wait to see whether a later line closes a quote.
    this.#records = new CsvRecords(header.delimiter, isLive ? 1 : INPUT_LIMITS.linesInRow);
    this.#onNumbered = onNumbered;
  }

  get columns(): readonly string[] {
    return this.#shape.columns;
  }

  push(text: string): Row[] {
    return this.#rowsOf(this.#lines.push(text), false);
  }

  end(): Row[] {
    return this.#rowsOf(this.#lines.end(), true);
  }

  #rowsOf(lines: Line[], isLast: boolean): Row[] {
    const isBelow = ({ number }: Line): boolean => number > this.#header.line;
    const below = lines[0] && isBelow(lines[0]) ? lines : lines.filter(isBelow);
    return this.take(this.#records.push(below, isLast));
  }

  /** For rows that are already split into cells. */
  take(all: readonly CsvRecord[]): Row[] {
    const records = all.filter((record) => record.line > this.#header.line && !this.#isFiller(record));
    this.#layout ??= this.#findLayout(records);
    return records.map((record) =>
      "problem" in record ? brokenRow(record.line, record.problem) : this.#rowOf(record.line, record.cells),
    );
  }

  /** Empty rows, comments, and the header again where a logger restarted. */
  #isFiller(record: CsvRecord): boolean {
    if ("problem" in record) return false;
    const { cells } = record;
    const { columns } = this.#shape;
    if (cells.every((cell) => cell === "" || RULE_OR_FENCE.test(cell))) return true;
    if (cells[0]!.startsWith("# ") || (cells[0]!.startsWith("#") && cells.length < columns.length)) return true;
    return columns.every((_, index) => cells[index] === this.#header.names[index]);
  }

  #findLayout(records: CsvRecord[]): { numbered: boolean; width: number } | undefined {
    const rows = records.flatMap((record) =>
      "cells" in record && record.cells.some(isNumberLike) ? [record.cells] : [],
    );
    if (rows.length === 0) return undefined;
    const width = this.#header.names.length + 1;
    const longer = rows.filter((cells) => cells.length === width);
    const numbers = longer.map(([first]) => (/^\d{1,8}$/.test(first!) ? Number(first) : Number.NaN));
    const numbered =
      longer.length > rows.length / 2 &&
      longer.some((cells) => cells.at(-1) !== "") &&
      numbers.every((number, index) => (index > 0 ? number > numbers[index - 1]! : numbers.length > 2 || number <= 1));
    if (numbered)
      this.#onNumbered(
        longer.every((cells) => cells.at(-1) === "" || (this.#maySplitNumber(cells) && isAllNumbers(cells))),
      );
    return { numbered, width: numbered ? width : rows[0]!.length };
  }

  #rowOf(line: number, all: string[]): Row {
    const mayBeUnits = this.#unitRowsLeft > 0 && !all.some((cell) => isNumberLike(cell) || parseDateText(cell));
    this.#unitRowsLeft = mayBeUnits ? this.#unitRowsLeft - 1 : 0;
    const cells = this.#layout?.numbered && !mayBeUnits ? all.slice(1) : all;
    const { columns, delimiter } = this.#shape;
    if (this.#fits(cells, all.length)) return { line, shape: this.#shape, cells, mayBeUnits };
    const remedy =
      cells.length < columns.length ? "add the missing ones" : `put quotes around a value that has a "${delimiter}"`;
    return brokenRow(line, `it has ${counted(cells.length, "cell")} where the header has ${columns.length}; ${remedy}`);
  }

  #fits(cells: string[], width: number): boolean {
    const named = this.#shape.columns.length;
    if (cells.length === named || cells.length === this.#header.names.length) return true;
    if (cells.length < named || filledWidth(cells) > named) return false;
    // An unquoted decimal comma also makes a row longer than its neighbours, and moves every cell after it.
    return width === this.#layout?.width || !this.#maySplitNumber(cells);
  }

  #maySplitNumber(cells: string[]): boolean {
    return this.#shape.delimiter === "," && /(^|,)-?\d+,(\d+|\d{3}\.\d+)(,|$)/.test(cells.join());
  }
}

function isAllNumbers(cells: readonly string[]): boolean {
  return cells.every((cell) => !Number.isNaN(Number(cell)));
}

function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== "") + 1;
}
