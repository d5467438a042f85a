/** Learns how one source writes its numbers and times, and then reads them that way. */
import { INPUT_LIMITS, type ReadOptions } from "../options.js";
import { AmbiguousCell, type Row } from "../rows/row.js";
import { parseClock, parseDateText } from "../times/date-text.js";
import { TimeColumns } from "../times/time-columns.js";
import { Times } from "../times/times.js";
import type { Instants } from "../times/zone.js";
import { findColumns, listNames } from "./names.js";
import { DecimalMarks, parseNumber } from "./numbers.js";
import { CellUnits } from "./units.js";

/** What a column is read as. Only one that is unused, or unknown for want of a stream, can be the time. */
export type Role = "number" | "value" | "unused" | "unknown";

/** Columns that no field reads are only a hint at the decimal mark, so a sample of them will do. */
const ROWS_SAMPLED = 1000;

export class Survey {
  readonly #options: ReadOptions;
  readonly #marks = new DecimalMarks();
  readonly times: Times;
  readonly timeCandidates = new TimeColumns();
  readonly units: CellUnits;
  readonly #isLive: boolean;
  /** All names seen, up to the limit. */
  readonly columns = new Set<string>();
  #rows = 0;

  constructor(options: ReadOptions, isLive: boolean) {
    this.#options = options;
    this.#isLive = isLive;
    this.units = new CellUnits(isLive);
    this.times = new Times(options, isLive);
  }

  addColumns(columns: readonly string[]): void {
    for (const column of columns) if (this.columns.size < INPUT_LIMITS.columns) this.columns.add(column);
  }

  observe({ line, shape, cells, mayBeUnits }: Row, roles: readonly Role[]): void {
    const isSampled = this.#rows++ < ROWS_SAMPLED;
    let place = -1;
    for (const column of shape.columns) {
      const cell = cells[++place];
      const role = roles[place];
      if (mayBeUnits) this.units.declare(String(cell), column);
      if (mayBeUnits || !this.columns.has(column)) continue;
      if ((role === "unused" || role === "unknown") && !this.#isLive) this.timeCandidates.observe(cell, column);
      if (typeof cell !== "string") continue;
      if (role === "number" || role === "unknown") this.#marks.observe(this.units.observe(cell, column), column);
      if (role !== "number") this.times.observe(cell, column, line);
      if (role === "unused" && isSampled) this.#marks.observe(cell);
    }
  }

  /** The columns that date the whole source. A text says why there is no telling. */
  timeColumns(): readonly string[] | string {
    if (this.#options.ignoreTime) return [];
    return this.#options.timeColumns?.length ? this.#options.timeColumns : this.timeCandidates.choose();
  }

  /** A file has one answer for all rows, while a live source is judged by the row in hand. */
  timeColumnsFor({ shape, cells }: Row, roles: readonly Role[]): readonly string[] | string {
    const { ignoreTime, timeColumns } = this.#options;
    if (shape.hints?.time !== undefined && !ignoreTime && !timeColumns?.length) return [shape.hints.time];
    if (!this.#isLive || ignoreTime || timeColumns?.length) return this.timeColumns();
    const own = new TimeColumns();
    for (const [place, column] of shape.columns.entries())
      if (roles[place] === "unused") own.observe(cells[place], column);
    return own.choose();
  }

  number(cell: string, column: string, delimiter: string | undefined): number | string {
    const text = this.units.strip(cell, column);
    return parseNumber(text, this.#options.decimal, (open) => this.#marks.settle(open, column, delimiter));
  }

  /** `places` are those of the time columns, two of them in either order, and -1 for one that the row lacks. */
  time({ shape, cells }: Row, places: readonly number[]): Instants {
    if (places.length === 1) {
      const place = places[0] ?? -1;
      return this.times.readCell(cells[place], shape.columns[place] ?? "");
    }
    const isSwapped = places.length === 2 && isClockThenDate(places.map((place) => String(cells[place])));
    const ordered = isSwapped ? places.toReversed() : places;
    const names = ordered.map((place) => shape.columns[place] ?? "");
    const parts = ordered.map((place) => cells[place]);
    return this.times.readParts(parts, names);
  }
}

function isClockThenDate([first = "", second = ""]: readonly string[]): boolean {
  return Boolean(parseClock(first) && !parseClock(second) && parseDateText(second));
}

/** The place of the column of that name, or -1. */
export function placeOf(columns: readonly string[], name: string): number {
  const places = findColumns(columns, name);
  if (places.length < 2) return places[0] ?? -1;
  const names = listNames(places.map((place) => columns[place]!));
  throw new AmbiguousCell(name, `fits several columns, ${names}; rename one, or name one exactly with --column`);
}
