/** The rows of a workbook's sheet. Its header is found as in delimited text, and a row's line is its number in the sheet. */

import { linesToHeader, type ReadOptions } from "../../options.js";
import { findColumns, listNames } from "../../readings/names.js";
import type { Row, RowSource } from "../../rows/row.js";
import type { Zip } from "../archive/zip.js";
import { openTable } from "../csv/open-table.js";
import type { Table } from "../csv/table.js";
import { XmlReader } from "../xml.js";
import { chooseSheet } from "./choose-sheet.js";
import { SheetCells, type SheetRow } from "./sheet-cells.js";
import { readWorkbook, textOf } from "./workbook.js";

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
