import { spell } from "./numbers.js";

const USUAL = new Set(
  ["", "-", "--", "?", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nil", "none", "null", "\\n"].concat([
    "unavailable",
    "undefined",
    "unknown",
  ]),
);

/** Knows the ways of writing that there is no value. */
export class MissingMarkers {
  readonly #texts: Set<string>;
  readonly #numbers: Set<number>;

  constructor(given: readonly string[] = []) {
    this.#texts = new Set(given.map((text) => text.trim().toLowerCase()));
    const spelled = [...this.#texts].map(spell).flatMap(({ point, comma }) => point ?? comma ?? []);
    this.#numbers = new Set(spelled.map(Number));
  }

  has(cell: unknown): boolean {
    return this.isGiven(cell) || cell === undefined || cell === null || (isText(cell) && isUsual(cell));
  }

  /** Whether the user named it. A number matches however it is written, so -200 covers -200.0. */
  isGiven(cell: unknown): boolean {
    if (this.#texts.size === 0) return false;
    return typeof cell === "number" ? this.#numbers.has(cell) : isText(cell) && this.#texts.has(cell.toLowerCase());
  }
}

function isUsual(cell: string): boolean {
  // Most cells start with a digit, and no usual marker does.
  const first = cell.charCodeAt(0);
  return !(first >= 0x30 && first <= 0x39) && USUAL.has(cell.toLowerCase());
}

function isText(cell: unknown): cell is string {
  return typeof cell === "string";
}
