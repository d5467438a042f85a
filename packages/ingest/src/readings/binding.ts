/** Which column of a shape each field reads, and the refusal where one is missing. */

import { BlindsumError, quote } from "@blindsum/core/errors";
import type { Stream } from "@blindsum/core/stream";
import type { ReadOptions } from "../options.js";
import { AmbiguousCell, type Shape } from "../rows/row.js";
import { flaggedColumns } from "../shapes/reshaper.js";
import { type CellReader, cellReader, isNumeric, MissingMarkers } from "./cells.js";
import { findColumns, isPosition, listNames, missingColumn } from "./names.js";
import { placeOf, type Role } from "./survey.js";

/** A field, and a column that it reads. It has several where files name that column differently. */
export interface FieldSource {
  readonly field: string;
  readonly column: string;
  readonly isNumeric: boolean;
  readonly read: CellReader;
}

/** Where the fields, the device and its group stand in rows of one shape. */
export interface Binding {
  readonly fields: readonly (FieldSource & { readonly place: number })[];
  readonly devicePlace: number;
  readonly groupPlace: number;
  readonly roles: readonly Role[];
}

export function fieldSources(stream: Stream, options: ReadOptions): FieldSource[] {
  const { fields } = stream.definition;
  const names = Object.keys(fields);
  const columns = new Map<string, string | readonly string[]>(names.map((name) => [name, name]));
  for (const [given, column] of options.columns ?? []) {
    const places = findColumns(names, given);
    if (places.length !== 1) {
      throw new BlindsumError("usage", `--column names the field ${quote(given)}; the stream has ${listNames(names)}`);
    }
    columns.set(names[places[0]!]!, column);
  }
  const missing = new MissingMarkers(options.missing);
  return [...columns]
    .flatMap(([field, given]) => [given].flat().map((column) => ({ field, column })))
    .filter(({ column }) => column !== "")
    .map(({ field, column }) => ({
      field,
      column,
      isNumeric: isNumeric(fields[field]!),
      read: cellReader(fields[field]!, missing),
    }));
}

export function bind({ columns, hints }: Shape, sources: readonly FieldSource[], options: ReadOptions): Binding {
  const byField = new Map<string, Binding["fields"][number]>();
  for (const source of sources) {
    // Reshaping has named a column for its position, and others may have moved there since.
    const place = isPosition(source.column) ? columns.indexOf(source.column) : placeOf(columns, source.column);
    if (place < 0) continue;
    const twin = byField.get(source.field);
    if (twin && twin.place !== place) {
      const both = listNames([twin.column, source.column]);
      throw new AmbiguousCell(
        undefined,
        `it has both ${both} for the field ${quote(source.field)}; give --column one of them`,
      );
    }
    byField.set(source.field, { ...source, place });
  }
  const fields = [...byField.values()];
  const deviceColumn = options.deviceColumn ?? hints?.device;
  const devicePlace = deviceColumn === undefined ? -1 : placeOf(columns, deviceColumn);
  const groupPlace = options.groupColumn === undefined ? -1 : placeOf(columns, options.groupColumn);
  const roles = columns.map((_, place): Role => (place === devicePlace || place === groupPlace ? "value" : "unused"));
  for (const field of fields)
    if (roles[field.place] !== "number") roles[field.place] = field.isNumeric ? "number" : "value";
  return { fields, devicePlace, groupPlace, roles };
}

/** The names that a header should have. */
export function wantedColumns(sources: readonly FieldSource[], options: ReadOptions): string[] {
  const fields = isReshaped(options) ? [] : sources.map(({ column }) => column);
  return [...fields, ...flaggedColumns(options)].filter((name) => !isPosition(name));
}

/** Whether the fields' columns come of reshaping, so that a header does not have them. */
export function isReshaped({ wide, fieldColumn }: ReadOptions): boolean {
  return wide !== undefined || fieldColumn !== undefined;
}

export function absentFields(sources: readonly FieldSource[], columns: Iterable<string>): FieldSource[] {
  const all = [...columns];
  const present = new Set(
    sources.filter(({ column }) => findColumns(all, column).length > 0).map(({ field }) => field),
  );
  return sources.filter(({ field }) => !present.has(field));
}

/** Refuses columns that lack one which a flag names, or one of the `absent` fields. */
export function requireColumns(
  name: string,
  columns: Iterable<string>,
  absent: readonly FieldSource[],
  options: ReadOptions,
): void {
  const all = [...columns];
  const named = { device: [options.deviceColumn], group: [options.groupColumn], time: options.timeColumns ?? [] };
  for (const [job, names] of Object.entries(named)) {
    const lacking = names.find((column) => column !== undefined && findColumns(all, column).length === 0);
    if (lacking !== undefined) throw missingColumn(name, lacking, all, `give one of these to --${job}-column`);
  }
  for (const { field, column } of absent) {
    const remedy = `choose one with --column ${field}=NAME, or leave the field out with --column ${field}=`;
    throw missingColumn(name, column, all, remedy);
  }
}
