import { csvHeader, csvLine, csvName } from "@blindsum/text/csv";
import { printable, write } from "../terminal.js";
import { Table } from "./table.js";

export type Format = "table" | "json" | "csv";

export interface FormatFlags {
  format?: Format;
}

export function formatOf(flags: FormatFlags): Format {
  return flags.format ?? (process.stdout.isTTY ? "table" : "json");
}

export function jsonLine(value: unknown): string {
  return `${printable(JSON.stringify(value))}\n`;
}

/** Prints flat records, one to a line. */
export function printRecords<Row extends object>(
  format: Format,
  columns: (keyof Row & string)[],
  rows: Row[],
): Promise<void> {
  if (format === "json") return write(rows.map(jsonLine).join(""));
  const cells = rows.map((row) => columns.map((column) => String(row[column] ?? "")));
  if (format === "table") return write(new Table(columns).render(cells));
  const body = cells.map((row) => csvLine(row.map(csvName))).join("");
  return write(csvHeader(columns, body) + body);
}
