import { quote } from "@blindsum/core/errors";
import type { JsonContext } from "../formats/json/documents.js";
import { JsonItems } from "../formats/json/items.js";
import { JsonRows, parseJson } from "../formats/json/rows.js";
import { INPUT_LIMITS } from "../options.js";
import { findColumns } from "../readings/names.js";
import { tidy } from "../rows/lines.js";
import { brokenRow, type Row, TOO_LONG } from "../rows/row.js";
import { matchesFilter } from "./filters.js";

/** Makes rows of MQTT messages: JSON of any shape that a file may have, SenML, or a bare value that its topic names. */
export class MessageRows {
  readonly #json = new JsonRows();
  readonly #columns: readonly string[];
  readonly #filters: readonly string[];
  readonly #hasOneField: boolean;
  readonly #options: JsonContext["options"];
  readonly #items: JsonItems;

  /** `hasOneField` says that the stream leaves no doubt which field a bare value is for. */
  constructor(columns: readonly string[], filters: readonly string[], hasOneField: boolean, context: JsonContext) {
    this.#columns = columns;
    this.#filters = filters;
    this.#hasOneField = hasOneField;
    this.#options = context.options;
    this.#items = new JsonItems(context.source.name, context);
  }

  rowsOf(topic: string, payload: Buffer): Row[] {
    if (payload.length > INPUT_LIMITS.rowCharacters) return [brokenRow(1, TOO_LONG)];
    const text = tidy(payload.toString());
    if (text.startsWith("{")) {
      // A message that has a field itself is one reading, whatever lists it holds besides.
      const row = this.#json.rowOf(text, 1);
      const isReading = this.#options.jsonPath === undefined && this.#hasField(row.shape.columns);
      return isReading || row.problem !== undefined ? [row] : this.#items.push(text);
    }
    // Only whole JSON goes to the parser, so that no message runs on into the next.
    if (/^\[\s*[{[]/.test(text)) return parseJson(text) ? this.#items.push(text) : [this.#json.rowOf(text, 1)];
    const shape = this.#json.shapeOf(this.#namesFor(topic));
    const cell = text.replace(/^"(.*)"$/, "$1");
    return [{ line: 1, shape, cells: shape.columns.map(() => cell) }];
  }

  #hasField(names: readonly string[]): boolean {
    return this.#columns.some((column) => findColumns(names, column).length > 0);
  }

  #namesFor(topic: string): string[] {
    const names = [...new Set([topic, topic.slice(topic.lastIndexOf("/") + 1)])];
    // Under "#" there are usually other quantities too, and volts must not pass for watts.
    const isSingledOut = this.#filters.some((filter) => !filter.endsWith("#") && matchesFilter(topic, filter));
    if (this.#hasField(names) || !this.#hasOneField || !isSingledOut) return names;
    this.#options.note(`MQTT: bare values on topic ${quote(topic)} count as ${quote(this.#columns[0])}`);
    return [this.#columns[0]!];
  }
}
