/** What the formats share in making cells and shapes. */

import type { Hints, Row, Shape } from "../rows/row.js";
import { parseDateText } from "../times/date-text.js";

export const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** A double keeps every decimal of this length apart. */
const SAFE_DIGITS = 15;
/** From 2001 to 2039, in seconds or any finer unit. */
const RECENT_UNIX_TIME = /^(1\d|2[01])\d{8}((\d{3}){0,3}|\.\d+)$/;

/** A format that fixes its decimal mark gives numbers, so that no guess or flag can read "1.234" another way. */
export function numberCell(text: string): number | string {
  return text.length <= SAFE_DIGITS && DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Drops what binary arithmetic adds, as in 0.30000000000000004. */
export function withoutNoise(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(SAFE_DIGITS));
}

export function isTimeLike(cell: unknown): boolean {
  if (typeof cell !== "string" && typeof cell !== "number") return false;
  return RECENT_UNIX_TIME.test(String(cell)) || parseDateText(String(cell)) !== undefined;
}

/** Gives rows with the same columns one shape, since work done for a shape is cached by its identity. */
export class Shapes {
  readonly #known = new Map<string, Shape>();
  readonly #most: number;

  /** `most` bounds what an endless source can make us remember. */
  constructor(most = 16_384) {
    this.#most = most;
  }

  of(columns: readonly string[], hints: () => Hints, variant = ""): Shape {
    const key = variant + JSON.stringify(columns);
    if (this.#known.size >= this.#most) this.#known.clear();
    const shape = this.#known.get(key) ?? { columns, hints: hints() };
    this.#known.set(key, shape);
    return shape;
  }

  /** A row of points. A reader only says what they are, and shapes/series.ts decides where they go. */
  rowOf(line: number, cells: ReadonlyMap<string, unknown>, values: readonly string[], hints: () => Hints): Row {
    const shape = this.of([...cells.keys()], () => ({ tags: [], values, ...hints() }), String(values.length));
    return { line, shape, cells: [...cells.values()] };
  }
}
