/**
 * InfluxDB's two formats. Line protocol has a point to a line: `measurement,tag=a field=1.5,other=2i 1773446400`.
 * The CSV that answers a Flux query has tables, each under annotations such as #datatype and a header of its own.
 */
import { quote } from "@blindsum/core/errors";
import { counted } from "@blindsum/core/support";
import { LineParser } from "../rows/lines.js";
import { badInput, brokenRow, type Hints, type Row, type RowSource } from "../rows/row.js";
import { CsvParser, type CsvRecord } from "./csv/csv-records.js";
import { DECIMAL, numberCell, Shapes } from "./values.js";

interface Point {
  readonly measurement: string;
  readonly tags: Map<string, string>;
  readonly fields: Map<string, unknown>;
  readonly time: string | undefined;
}

/** Best first. Telegraf numbers the meters of each bus from 1, and tags everything with its own host. */
const DEVICE_TAGS = [
  /^(device|meter|sensor|entity|node|station)[_-]?(id|name)?$/i,
  /device|meter|sensor|serial|(^|(?<!slave)[_-])id$/i,
  /^name$/i,
  /^slave[_-]id$/i,
  /^(?!host$)/i,
  /^host$/i,
];
/** The order in which the release before chose. */
const FORMER_TAGS = [DEVICE_TAGS[0]!, /device|meter|sensor|serial|(^|[_-])id$/i, /^(?!host$|unit|domain$)/i, /^host$/i];
/** These say what is measured, and not where. */
const NO_DEVICE = /^(phase|tariff?|direction|domain|parameter|quantity|metric|result|unit.*|(.*_)?(type|class))$/i;

/** Far above InfluxDB's 64 KB for a string, and short enough for the patterns' stack. */
const LONGEST_LINE = 1024 * 1024;
const MEASUREMENT = /(?:[^\\, ]|\\.)+/y;
const TAG = /,((?:[^\\,= ]|\\.)+)=((?:[^\\, ]|\\.)+)/y;
const FIRST_FIELD = / +((?:[^\\,= ]|\\.)+)=("(?:[^\\"]|\\.)*"|[^, ]+)/y;
const NEXT_FIELD = /,((?:[^\\,= ]|\\.)+)=("(?:[^\\"]|\\.)*"|[^, ]+)/y;
const END = /(?: +(-?\d{1,19}))?$/y;
/** The exports of InfluxDB 1 begin with a statement. */
const REMARK = /^\s*(#|CREATE DATABASE )/;
const CONTEXT = /^# CONTEXT-(DATABASE|RETENTION-POLICY): ?(.*)/;

const HEADER = /^(?:"?"?[,;\t])?"?(?:result"?([,;\t])"?table"?\1|error"?([,;\t])"?reference"?$)/;
const ANNOTATION = /^#(datatype|group|default)$/;
const BOOKKEEPING = ["table", "_start", "_stop"];

function deviceOf(tags: readonly string[]): Hints {
  const best = (order: readonly RegExp[], among: readonly string[]): string | undefined =>
    order.flatMap((pattern) => among.filter((tag) => pattern.test(tag)))[0];
  const places = tags.filter((tag) => !NO_DEVICE.test(tag));
  return { device: best(DEVICE_TAGS, places), formerDevice: best(FORMER_TAGS, tags) };
}

/** A title such as "Logger interval=60" is a point too, so in a file most lines must be. */
export function isLineProtocol(lines: readonly string[]): boolean {
  const records = lines.filter((line) => !REMARK.test(line));
  return records.filter((line) => parsePoint(line.trim())).length > records.length / 2;
}

export class LineProtocol extends LineParser {
  readonly #shapes = new Shapes();
  /** An export may hold the same use again, rolled up under another retention policy. */
  readonly #context = new Map<string, string>();

  protected rowsOfLine(text: string, line: number): Row[] {
    const [, place, name = ""] = CONTEXT.exec(text) ?? [];
    if (place) this.#context.set(place.toLowerCase(), name);
    if (REMARK.test(text)) return [];
    const point = parsePoint(text);
    if (!point) return [brokenRow(line, `${quote(text)} is not line protocol; write measurement,tag=a field=1.5 time`)];
    const { measurement, tags, fields, time } = point;
    const cells = new Map<string, unknown>([["measurement", measurement], ...tags]);
    if (time !== undefined) cells.set("time", time);
    const values = [...fields].map(([key, value]) => {
      const column = cells.has(key) ? `${measurement}.${key}` : key;
      cells.set(column, value);
      return column;
    });
    const row = this.#shapes.rowOf(line, new Map([...cells, ...this.#context]), values, () => ({
      ...deviceOf([...tags.keys()]),
      time: time && "time",
      measurement: "measurement",
      tags: [...tags.keys(), ...this.#context.keys()],
    }));
    return [{ ...row, point: time && [measurement, time, ...[...tags, ...this.#context].sort()].join("\n") }];
  }
}

function parsePoint(text: string): Point | undefined {
  if (text.length > LONGEST_LINE || !text.includes("=")) return undefined;
  let at = 0;
  const next = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const measurement = next(MEASUREMENT)?.[0];
  const tags: Point["tags"] = new Map();
  for (let tag = next(TAG); tag; tag = next(TAG)) tags.set(unescaped(tag[1]), unescaped(tag[2]));
  const fields: Point["fields"] = new Map();
  for (let field = next(FIRST_FIELD); field; field = next(NEXT_FIELD))
    fields.set(unescaped(field[1]), fieldValue(field[2]));
  const end = next(END);
  if (!measurement || !end || fields.size === 0 || [...fields.values()].includes(undefined)) return undefined;
  return { measurement: unescaped(measurement), tags, fields, time: end[1] };
}

function fieldValue(text = ""): unknown {
  if (DECIMAL.test(text)) return numberCell(text);
  if (/^(-?\d+i|\d+u)$/.test(text)) return numberCell(text.slice(0, -1));
  if (/^(t|true|f|false)$/i.test(text)) return /^t/i.test(text);
  return /^".*"$/.test(text) ? text.slice(1, -1).replace(/\\(["\\])/g, "$1") : undefined;
}

function unescaped(text = ""): string {
  return text.includes("\\") ? text.replace(/\\([,= \\])/g, "$1") : text;
}

export function annotatedCsvDelimiter(lines: readonly string[]): string | undefined {
  const match = HEADER.exec(lines.find((line) => !/^"?#/.test(line)) ?? "");
  return match?.[1] ?? match?.[2];
}

export class AnnotatedCsv extends CsvParser {
  readonly #name: string;
  readonly #shapes = new Shapes();
  #annotations = new Map<string, string[]>();
  /** Absent between a table's annotations and its header. */
  #columns: string[] | undefined;
  /** 1 where the table has a column for the annotations' names. */
  #margin = 1;

  constructor(source: RowSource, delimiter: string) {
    super(delimiter, source.isLive);
    this.#name = source.name;
  }

  take(records: readonly CsvRecord[]): Row[] {
    return records.flatMap((record) =>
      "problem" in record ? brokenRow(record.line, record.problem) : this.#take(record.line, record.cells),
    );
  }

  #take(line: number, cells: string[]): Row[] {
    const [mark = ""] = cells;
    if (ANNOTATION.test(mark)) {
      if (this.#columns) this.#annotations = new Map();
      this.#columns = undefined;
      this.#annotations.set(mark, cells.slice(1));
    }
    if (mark.startsWith("#") || cells.every((cell) => cell === "")) return [];
    const isHeader = HEADER.test(cells.slice(0, 4).join());
    if (this.#columns && !isHeader) return [this.#rowOf(line, cells.slice(this.#margin), this.#columns)];
    this.#margin = mark === "" ? 1 : 0;
    this.#columns = cells.slice(this.#margin, cells.findLastIndex((cell) => cell !== "") + 1);
    return [];
  }

  #rowOf(line: number, given: string[], columns: string[]): Row {
    if (columns[0] === "error")
      throw badInput(`${this.#name}, line ${line}: the query failed with ${quote(given[0])}; run it again`);
    if (given.length < columns.length || given.slice(columns.length).some((cell) => cell !== "")) {
      const problem = `it has ${counted(given.length, "cell")} where its header has ${columns.length}; export it again`;
      return brokenRow(line, problem);
    }
    const [defaults, types, groups] = ["#default", "#datatype", "#group"].map((name) => this.#annotations.get(name));
    const cells = columns.map((name, place): [string, unknown] => {
      const text = given[place] || (defaults?.[place] ?? "");
      return [name, /^(double|long|unsignedLong)$/.test(types?.[place] ?? "") ? numberCell(text) : text];
    });
    const isLong = columns.includes("_field") && columns.includes("_value");
    const isOwn = (name: string): boolean => !/^(_(?!value$)|result$|table$)/.test(name);
    // A query that ends in group() keeps its tags, though they are in no group key.
    const isGrouped = !isLong && columns.some((name, place) => isOwn(name) && groups?.[place] === "true");
    const isTag = (place: number): boolean =>
      isGrouped ? groups?.[place] === "true" : (types?.[place] ?? (isLong && "string")) === "string";
    const tags = columns.filter((name, place) => isOwn(name) && name !== "_value" && isTag(place));
    const others = columns.filter((name) => isOwn(name) && !tags.includes(name));
    return this.#shapes.rowOf(line, new Map(cells), isLong ? ["_value"] : others, () => {
      const time = ["_time", "_start"].find((name) => columns.includes(name));
      const ignore = [...BOOKKEEPING, ...(isLong ? others : [])].filter((name) => name !== time && name !== "_value");
      const field = isLong ? "_field" : undefined;
      return { ...deviceOf(tags), time, ignore, field, measurement: "_measurement", tags: ["result", ...tags] };
    });
  }
}
