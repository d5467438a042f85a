import type { DecimalMark } from "../options.js";
import { markShownBy } from "./numbers.js";

/** Gathers what a source shows of its decimal mark, to settle cells such as "1,234". */
export class DecimalMarks {
  readonly #inField = new Map<string, Set<DecimalMark>>();
  readonly #inFields = new Set<DecimalMark>();
  readonly #elsewhere = new Set<DecimalMark>();

  /** `column` is given for a column that is read as numbers. */
  observe(cell: string, column?: string): void {
    const mark = markShownBy(cell);
    if (!mark) return;
    if (column === undefined) {
      this.#elsewhere.add(mark);
      return;
    }
    if (this.#inField.get(column)?.has(mark)) return;
    this.#inFields.add(mark);
    this.#inField.set(column, (this.#inField.get(column) ?? new Set<DecimalMark>()).add(mark));
  }

  settle(cell: string, column: string, delimiter: string | undefined): DecimalMark | undefined {
    const shown = this.#inField.get(column) ?? this.#inFields;
    if (shown.size > 0) return shown.size > 1 ? undefined : shown.has("point") ? "point" : "comma";
    const own: DecimalMark = cell.includes(",") ? "comma" : "point";
    if (own === "point" && (delimiter === undefined || delimiter === ",")) return own;
    // Other columns may hold lists, versions or clock times, so they never make a value a thousand times larger.
    if (this.#elsewhere.size > 0) return this.#elsewhere.size === 1 && this.#elsewhere.has(own) ? own : undefined;
    // Semicolons are the habit of countries that write a thousand as 1.000.
    return own === "point" && delimiter !== ";" ? own : undefined;
  }
}
