/** Numbers as people write them, and which decimal mark a source uses. */
import type { DecimalMark } from "../options.js";
import { AmbiguousCell, BadCell } from "../rows/row.js";

/** The plain decimal text that a cell stands for, under each decimal mark that can explain it. */
type Spellings = Record<DecimalMark, string | undefined>;

/** A double keeps every decimal of this length apart. */
const SAFE_DIGITS = 15;
const LONGEST_NUMBER = 800;
const INTEGER = /^-?\d{1,15}$/;
const PLAIN_DECIMAL = /^-?\d+\.\d+$/;
const UNGROUPED = { point: /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i, comma: /^[+-]?(\d+,?\d*|,\d+)(e[+-]?\d+)?$/i };
const GROUPED = {
  point: /^[+-]?[1-9]\d{0,2}(?:([, '])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})(\.\d+)?$/,
  comma: /^[+-]?[1-9]\d{0,2}([. '])\d{3}(?:\1\d{3})*(,\d+)?$/,
};

const POWERS_OF_TEN = Array.from({ length: SAFE_DIGITS }, (_, exponent) => Number(`1e${exponent}`));
const [MINUS, POINT, ZERO] = [0x2d, 0x2e, 0x30];

/**
 * The value of a short cell such as 12 or -0.5 with the point as its mark, and NaN for any other. Nearly every cell is
 * of this kind. The digits and the power of ten are both exact, so their quotient is what `Number` would give.
 */
function plainValue(cell: string): number {
  const { length } = cell;
  const start = cell.charCodeAt(0) === MINUS ? 1 : 0;
  if (length === start || length > SAFE_DIGITS) return Number.NaN;
  let digits = 0;
  let decimals = 0;
  for (let at = start; at < length; at++) {
    const code = cell.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) digits = digits * 10 + (code - ZERO);
    else if (code === POINT && decimals === 0 && at > start && at < length - 1) decimals = length - 1 - at;
    else return Number.NaN;
  }
  return (start === 1 ? -digits : digits) / (POWERS_OF_TEN[decimals] ?? Number.NaN);
}

/** Whether the point of a plain cell may also part thousands, as in 1.234. */
function mayBeGrouped(plain: string): boolean {
  const start = plain.charCodeAt(0) === MINUS ? 1 : 0;
  const point = plain.length - 4;
  return point > 0 && plain.charCodeAt(point) === POINT && point - start <= 3 && plain.charCodeAt(start) !== ZERO;
}

export function spell(cell: string): Spellings {
  if (cell.length > LONGEST_NUMBER) return { point: undefined, comma: undefined };
  // Most cells are of this kind, and the general way below costs several times as much.
  if (PLAIN_DECIMAL.test(cell)) {
    return { point: cell, comma: GROUPED.comma.test(cell) ? cell.replace(".", "") : undefined };
  }
  const text = /[^ -~]/.test(cell) ? toAscii(cell) : cell;
  const hasGroups = (mark: DecimalMark): boolean => GROUPED[mark].test(text);
  return {
    point: UNGROUPED.point.test(text) ? text : hasGroups("point") ? text.replace(/[, ']/g, "") : undefined,
    comma: UNGROUPED.comma.test(text) || hasGroups("comma") ? text.replace(/[. ']/g, "").replace(",", ".") : undefined,
  };
}

/** The decimal mark that a cell proves: "1,5" proves the comma, while "1,500" and "15" prove nothing. */
export function markShownBy(cell: string): DecimalMark | undefined {
  if (!Number.isNaN(plainValue(cell))) return cell.includes(".") && !mayBeGrouped(cell) ? "point" : undefined;
  const { point, comma } = spell(cell);
  if ((point === undefined) === (comma === undefined)) return undefined;
  return point === undefined ? "comma" : "point";
}

/**
 * A cell as a number, or as decimal text where a number would lose digits.
 * `settle` is asked only about a cell such as "1,234", which both marks explain.
 */
export function parseNumber(
  cell: string,
  given: DecimalMark | undefined,
  settle: (cell: string) => DecimalMark | undefined,
): number | string {
  const plain = plainValue(cell);
  if (!Number.isNaN(plain) && (given ?? (mayBeGrouped(cell) ? settle(cell) : "point")) === "point") return plain;
  if (INTEGER.test(cell)) return Number(cell);
  const spellings = spell(cell);
  const { point, comma } = spellings;
  if (point === undefined && comma === undefined) {
    throw new BadCell(cell, "is not a number; correct it, or name it with --missing if it stands for no value");
  }
  const isOpen = point !== undefined && comma !== undefined && point !== comma;
  const mark = given ?? (isOpen ? settle(cell) : point === undefined ? "comma" : "point");
  if (!mark) throw new AmbiguousCell(cell, `may be ${point} or ${comma}; pass --decimal point or --decimal comma`);
  const text = spellings[mark];
  if (text === undefined) throw new BadCell(cell, `is not a number with a decimal ${mark}; check --decimal`);
  return text.length <= SAFE_DIGITS && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Not NFKC on the whole cell, which would make 102 of "10²". */
function toAscii(cell: string): string {
  return cell
    .replace(/[\uff01-\uff5e\u00a0\u2009\u202f]/g, (character) => character.normalize("NFKC"))
    .replace("\u2212", "-")
    .replaceAll("\u2019", "'");
}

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
