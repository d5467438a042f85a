/** The rows of a workbook's sheet. Its header is found as in delimited text, and a line is a row's number. */
import { INPUT_LIMITS, linesToHeader, type ReadOptions } from "../../options.js";
import { findColumns, listNames } from "../../readings/names.js";
import { tidy } from "../../rows/lines.js";
import type { Row, RowSource } from "../../rows/row.js";
import { damaged, type Zip } from "../archive.js";
import { isNumberLike } from "../csv/header.js";
import { openTable, type Table } from "../csv/table.js";
import { DECIMAL, isTimeLike, withoutNoise } from "../values.js";
import { type Attributes, type XmlListener, XmlReader } from "../xml.js";
import {
  chooseSheet,
  isTextRun,
  isTrue,
  type NumberKind,
  readWorkbook,
  textOf,
  timeText,
  type Workbook,
} from "./workbook.js";

export async function* xlsxRows(zip: Zip, source: RowSource, options: ReadOptions): AsyncGenerator<Row[]> {
  const workbook = await readWorkbook(zip);
  const sheet = await chooseSheet(zip, workbook.sheets, options);
  const cells = new SheetCells(source.name, workbook, sheet.merges);
  const xml = new XmlReader(source.name, cells);
  let table: Table | undefined;
  for await (const text of textOf(zip, sheet.entry)) {
    xml.push(text);
    if ((cells.rows.at(-1)?.line ?? 0) <= linesToHeader(options)) continue;
    table ??= tableOf(cells.rows, source, options);
    if (table) yield rowsOf(cells.rows.splice(0), table, false);
  }
  xml.end();
  if (cells.rows.length > 0) table ??= tableOf(cells.rows, source, options);
  if (table) yield rowsOf(cells.rows, table, true);
  const isHidden = (name: string, place: number): boolean =>
    cells.hiddenColumns.some(([first, last]) => place >= first && place <= last) &&
    findColumns(options.ignoreColumns ?? [], name).length === 0 &&
    (source.wanted.length === 0 || findColumns(source.wanted, name).length > 0);
  const hidden = table?.columns.filter((name, place) => name !== "" && isHidden(name, place)) ?? [];
  if (hidden.length > 0)
    options.note(`${source.name}: hidden columns are read too, ${listNames(hidden)}; --ignore-column leaves one out`);
  if (cells.hasHiddenRows)
    options.note(`${source.name}: hidden and filtered rows are read too; delete those that must not count`);
  if (cells.hasPercentages) options.note(`${source.name}: percentages are read as they are shown, so 25% is 25`);
}

function tableOf(rows: readonly SheetRow[], source: RowSource, options: ReadOptions): Table | undefined {
  const head = rows.filter(({ line }) => line <= linesToHeader(options));
  const width = Math.max(...head.map(({ cells }) => cells.length));
  const lines = Array<string>(head.at(-1)?.line ?? 0).fill("");
  for (const row of head) lines[row.line - 1] = textsOf(row, width).map(quoted).join("\t");
  return openTable(lines, true, source, { ...options, delimiter: "\t" });
}

function quoted(cell: string): string {
  const text = cell.replace(/[\t\r\n]+/g, " ");
  return text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text;
}

function textsOf({ cells }: SheetRow, width: number): string[] {
  return Array.from({ length: width }, (_, place) => String(cells[place] ?? ""));
}

function rowsOf(sheetRows: readonly SheetRow[], table: Table, isLast: boolean): Row[] {
  const stored = new Map(sheetRows.map(({ line, cells }) => [line, cells]));
  const rows = table.take(
    sheetRows.map((row) => ({ line: row.line, cells: textsOf(row, table.columns.length) })),
    isLast,
  );
  // A stored 1.234 has one meaning, whatever decimal mark the sheet's texts have.
  return rows.map((row) => {
    const cells = stored.get(row.line) ?? [];
    const isFraction = (place: number): boolean => typeof cells[place] === "number" && !Number.isInteger(cells[place]);
    return { ...row, cells: row.cells.map((text, place) => (isFraction(place) ? cells[place] : text)) };
  });
}

type Cell = string | number;

interface SheetRow {
  readonly line: number;
  /** With holes for empty cells. */
  readonly cells: (Cell | undefined)[];
}

/** A larger number is a date, which the format hides. */
const LONGEST_CLOCK_DAYS = 3660;
const HALF_SECOND = 0.5 / 86_400;
const NOT_CALCULATED = "=(a formula without a saved result)";

class SheetCells implements XmlListener {
  /** The rows so far, for the caller to take away. */
  readonly rows: SheetRow[] = [];
  hasHiddenRows = false;
  hasPercentages = false;
  /** Ranges of places. */
  readonly hiddenColumns: [first: number, last: number][] = [];
  readonly #name: string;
  readonly #workbook: Workbook;
  readonly #merges: ReadonlyMap<string, string>;
  /** By column: a cell that is merged with those below it. */
  readonly #reachingDown = new Map<number, { cell: string; lastLine: number }>();
  #row: SheetRow = { line: 0, cells: [] };
  #place = -1;
  #attributes: Attributes = {};
  #stored: string | undefined;
  #inline: string | undefined;
  #hasFormula = false;
  /** The last date, and the last that stood beside a time of day before midnight. */
  #date = 0;
  #dateOfClock = Infinity;

  constructor(name: string, workbook: Workbook, merges: ReadonlyMap<string, string>) {
    this.#name = name;
    this.#workbook = workbook;
    this.#merges = merges;
  }

  open(element: string, attributes: Attributes, parent: string): void {
    if (element === "row" && parent === "sheetData") {
      const line = Number(attributes.r ?? this.#row.line + 1);
      if (!(line > this.#row.line && line <= INPUT_LIMITS.sheetRows)) throw this.#damaged("a row is out of place");
      this.#row = { line, cells: [] };
      this.#place = -1;
      this.hasHiddenRows ||= isTrue(attributes.hidden);
    } else if (element === "col" && isTrue(attributes.hidden)) {
      if (this.hiddenColumns.length < INPUT_LIMITS.columns)
        this.hiddenColumns.push([Number(attributes.min) - 1, Number(attributes.max) - 1]);
    } else if (element === "c") {
      this.#place = attributes.r === undefined ? this.#place + 1 : placeOf(attributes.r);
      if (this.#place < 0 || this.#place >= INPUT_LIMITS.columns) throw this.#damaged("a cell is out of place");
      this.#attributes = attributes;
      this.#stored = this.#inline = undefined;
      this.#hasFormula = false;
    }
  }

  close(element: string, text: string, parent: string): void {
    if (element === "v") this.#stored = text;
    else if (isTextRun(element, parent)) this.#inline = (this.#inline ?? "") + text;
    else if (element === "f") this.#hasFormula = true;
    else if (element === "c") this.#closeCell();
    else if (element === "row" && parent === "sheetData") this.#closeRow();
  }

  #closeCell(): void {
    const cell = this.#cell();
    if (cell === "") return;
    this.#row.cells[this.#place] = cell;
    const last = this.#merges.get(this.#attributes.r ?? "");
    // A merged name or date holds for each of its rows, while a merged number must count once.
    if (
      last !== undefined &&
      typeof cell === "string" &&
      (!isNumberLike(cell) || isTimeLike(cell) || cell.includes(":"))
    ) {
      this.#reachingDown.set(this.#place, { cell, lastLine: Number(last.replace(/\D+/, "")) });
    }
  }

  #closeRow(): void {
    const { line, cells } = this.#row;
    if (cells.length === 0) return;
    for (const [place, { cell, lastLine }] of this.#reachingDown) {
      if (line <= lastLine) cells[place] ??= cell;
      else this.#reachingDown.delete(place);
    }
    this.rows.push(this.#row);
  }

  #cell(): Cell {
    const { t: type = "n", s: style = "0" } = this.#attributes;
    const stored = type === "inlineStr" ? (this.#inline ?? this.#stored) : (this.#stored ?? this.#inline);
    // A program that cannot calculate writes 0, and asks whoever opens the workbook to do so.
    if (this.#hasFormula && stored === "0" && this.#workbook.awaitsCalculation) return NOT_CALCULATED;
    if (!stored) return this.#hasFormula && (stored === undefined || type !== "str") ? NOT_CALCULATED : "";
    if (type === "b") return String(isTrue(stored));
    if (type === "n" && DECIMAL.test(stored)) return this.#number(stored, Number(style));
    const text = type === "s" ? this.#workbook.texts[Number(stored)] : stored;
    if (text === undefined) throw this.#damaged("a cell's text is missing");
    return tidy(text.replace(/_x([\da-f]{4})_/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16))));
  }

  #number(stored: string, style: number): Cell {
    const kind = this.#workbook.kinds[style] ?? "number";
    // A double would round a long integer, and so merge two serial numbers.
    if (kind === "number") return /^\d{16,}$/.test(stored) ? stored : withoutNoise(Number(stored));
    if (kind !== "percent") return timeText(this.#daysShown(Number(stored), kind), kind, this.#workbook.isFrom1904);
    this.hasPercentages = true;
    return withoutNoise(Number(stored) * 100);
  }

  /** A clock that was filled down past midnight shows no days. It is 24:00 only while the date has not moved on. */
  #daysShown(days: number, kind: NumberKind): number {
    if (kind === "date") this.#date = days;
    if (kind !== "clock" || days > LONGEST_CLOCK_DAYS) return days;
    if (days < 1 - HALF_SECOND) this.#dateOfClock = this.#date;
    const whole = Math.floor(days + HALF_SECOND);
    const endsDay = whole > 0 && days - whole < HALF_SECOND && this.#date < this.#dateOfClock + whole;
    return endsDay ? 1 : Math.max(0, days - whole);
  }

  #damaged(problem: string): Error {
    return damaged(this.#name, new Error(problem));
  }
}

/** 0 for "A7", and 26 for "AA7". */
function placeOf(reference: string): number {
  let number = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) number = number * 26 + (reference.charCodeAt(at) & 31);
  return number - 1;
}
