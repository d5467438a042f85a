/** JSON objects to rows. */
import { quote } from "@blindsum/core/errors";
import { INPUT_LIMITS } from "../../options.js";
import { tidy } from "../../rows/lines.js";
import { brokenRow, type Row, type Shape } from "../../rows/row.js";
import { Shapes } from "../values.js";

export type JsonObject = Record<string, unknown>;

const NEEDS_QUOTES = /[:,[]\s*-?(\d{16}|NaN|nan|Infinity)/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d[\d.eE+-]*|NaN|nan|Infinity)/g;

/** Makes rows of JSON objects. A nested key becomes a column such as "sensor.power". */
export class JsonRows {
  readonly #shapes = new Shapes(256);
  #last: Shape = { columns: [] };

  rowOf(text: string, line: number): Row {
    const value = parseJson(text);
    return value === undefined ? unreadable(text, line) : this.rowOfValue(value, line, text);
  }

  /** `text` is the value as it was written, for a message. */
  rowOfValue(value: unknown, line: number, text?: string): Row {
    if (!isObject(value)) return brokenRow(line, `${quote(text ?? value)} is not a JSON object; write {"name": value}`);
    const columns: string[] = [];
    const cells: unknown[] = [];
    flatten(value, "", 1, columns, cells);
    if (columns.length > INPUT_LIMITS.columns) {
      return brokenRow(line, `it has more than ${INPUT_LIMITS.columns} keys; give each reading an object of its own`);
    }
    return { line, shape: this.shapeOf(columns), cells };
  }

  shapeOf(columns: readonly string[]): Shape {
    const last = this.#last.columns;
    if (columns.length === last.length && columns.every((name, index) => name === last[index])) return this.#last;
    this.#last = this.#shapes.of(columns, () => ({}));
    return this.#last;
  }
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Undefined for text that is not JSON, or that would take too much memory. */
export function parseJson(text: string): unknown {
  try {
    return isCrowded(text) ? undefined : JSON.parse(NEEDS_QUOTES.test(text) ? quoteOddNumbers(text) : text);
  } catch {
    return undefined;
  }
}

function isCrowded(text: string): boolean {
  const most = INPUT_LIMITS.jsonContainers;
  return text.length > 2 * most && text.split(/[[{]/, most + 2).length > most + 1;
}

export function unreadable(text: string, line: number): Row {
  const crowded = `it has over ${INPUT_LIMITS.jsonContainers} objects and lists; put each reading on a line of its own`;
  if (isCrowded(text)) return brokenRow(line, crowded);
  return brokenRow(line, `${quote(text)} is not valid JSON; check its quotes, commas and brackets`);
}

/** An object's cells by column, without those under the key `skipped`. */
export function flatCells(object: JsonObject, skipped?: string): Map<string, unknown> {
  const columns: string[] = [];
  const cells: unknown[] = [];
  flatten(skipped === undefined ? object : { ...object, [skipped]: null }, "", 1, columns, cells);
  return new Map(columns.map((name, place) => [name, cells[place]]));
}

/** A double would round a long integer, and so merge two serial numbers. Python and C write NaN, which JSON lacks. */
function quoteOddNumbers(text: string): string {
  return text.replace(STRING_OR_NUMBER, (token) => (/^-?(\d{16,}|[a-z]+)$/i.test(token) ? `"${token}"` : token));
}

/** An object is also a cell itself, so that a field that names it gets an error and not silence. */
function flatten(object: object, prefix: string, depth: number, columns: string[], cells: unknown[]): void {
  for (const [key, value] of Object.entries(object)) {
    columns.push(prefix + key);
    cells.push(typeof value === "string" ? tidy(value) : value);
    if (isObject(value) && depth < INPUT_LIMITS.jsonNesting)
      flatten(value, `${prefix}${key}.`, depth + 1, columns, cells);
  }
}
