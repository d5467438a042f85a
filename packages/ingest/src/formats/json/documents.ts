/** Makes rows of the readings that are nested in JSON documents. Each also gets the names and ids around it. */
import { quote } from "@blindsum/core/errors";
import { INPUT_LIMITS, type ReadOptions } from "../../options.js";
import { listNames, looseName } from "../../readings/names.js";
import { badInput, type Row, type RowSource, type Shape } from "../../rows/row.js";
import { namesFor } from "../csv/header.js";
import { isTimeLike, Shapes } from "../values.js";
import { flatCells, isObject, type JsonObject, type JsonRows } from "./rows.js";

export interface JsonContext {
  readonly source: Pick<RowSource, "name" | "isLive" | "wanted">;
  readonly options: ReadOptions;
}

type Cells = Map<string, unknown>;

const IDENTIFIER =
  /(^|[._ -])id$|[a-z]I[dD]$|[Ss]erial|(^|\.)([Mm]eter|[Dd]evice|[Ss]ensor|mpan|mprn|nmi|key)(_?[Nn](o|umber))?$/;
const TELLS_APART = /(name|units?|uom|type)$/i;
const ITEMS_SAMPLED = 20;
const AT_ONCE_MS = 10_000;
const PAGING = /(count|total|page|size|limit|offset|status|code|version)s?$/i;

export class JsonDocuments {
  readonly #context: JsonContext;
  readonly #rows: JsonRows;
  readonly #shapes = new Shapes();
  /** The wanted names, without those of the device and the time. */
  readonly #fields: ReadonlySet<string>;
  readonly #wanted: ReadonlySet<string>;
  /** Found once, it holds for every document that has it. */
  #path: string | undefined;
  #hasFoundPath = false;

  constructor(context: JsonContext, rows: JsonRows) {
    this.#context = context;
    this.#rows = rows;
    const { deviceColumn = "", groupColumn = "", timeColumns = [], jsonPath } = context.options;
    const others = [deviceColumn, groupColumn, ...timeColumns];
    this.#wanted = new Set([...context.source.wanted, ...others].map(looseName));
    this.#fields = new Set(context.source.wanted.filter((name) => !others.includes(name)).map(looseName));
    this.#path = jsonPath?.replace(/^\$?\.|\[\*?\]/g, "");
  }

  /** Undefined for a document that is one reading itself. */
  rowsOf(document: unknown, line: number): Row[] | undefined {
    const { source, options } = this.#context;
    const lists = listsIn(document);
    let chosen = this.#onPath(lists);
    if (options.jsonPath !== undefined) {
      if (chosen.length === 0 && !this.#hasFoundPath && lists.some(({ items }) => items.length > 0) && !source.isLive) {
        const found = listNames(new Set(lists.map(({ path }) => path.join("."))));
        throw badInput(`${source.name} has no list at ${quote(options.jsonPath)}; give --json-path one of ${found}`);
      }
      this.#hasFoundPath ||= chosen.length > 0;
    } else if (chosen.length === 0) chosen = this.#choose(lists);
    return chosen.length === 0 ? undefined : chosen.flatMap((list) => this.#rowsOfList(list, line));
  }

  #onPath(lists: readonly JsonList[]): JsonList[] {
    if (this.#path === undefined) return [];
    const keys = this.#path.split(".");
    const fits = (path: readonly string[]): boolean =>
      path.length === keys.length && keys.every((key, depth) => key === "*" || key === path[depth]);
    return lists.filter(({ path }) => path.join(".") === this.#path || fits(path));
  }

  /** Takes the path with the most readings, and prefers those that have times. */
  #choose(lists: readonly JsonList[]): JsonList[] {
    const paths = new Map<string, { count: number; isTimed: boolean }>();
    for (const list of lists) {
      const sample = sampleOf(list);
      if (!this.#holdsReadings(list, sample)) continue;
      const path = list.path.join(".");
      paths.set(path, { count: (paths.get(path)?.count ?? 0) + list.items.length, isTimed: hasTime(sample) });
    }
    const [best, ...others] = [...paths]
      .sort(([, a], [, b]) => Number(b.isTimed) - Number(a.isTimed) || b.count - a.count)
      .map(([path]) => path);
    if (best === undefined) return [];
    this.#path = best;
    const { source, options } = this.#context;
    const left = others.filter((path) => !best.startsWith(`${path}.`));
    if (left.length > 0) {
      options.note(
        `${source.name}: only the readings at ${quote(best)} are read, and not those at ${listNames(left)}; ` +
          "choose with --json-path, where * stands for every key",
      );
    } else if (best !== "")
      options.note(`${source.name}: the readings are at ${quote(best)}; for others, pass --json-path`);
    return this.#onPath(lists);
  }

  /** A reading may have a list among its values, and must not then count once for each item. */
  #holdsReadings(list: JsonList, sample: Cells): boolean {
    if (![...sample].some(isAmount)) return false;
    const own = new Set([...sample.keys()].map(looseName));
    const top = [...flatCells(list.parents[0]?.object ?? {})];
    const twin = top.find((cell) => isAmount(cell) && own.has(looseName(cell[0])));
    if (twin) {
      const { source, options } = this.#context;
      const path = quote(list.path.join("."));
      options.note(
        `${source.name}: ${quote(twin[0])} is read at the top, and not in ${path}; for that, pass --json-path`,
      );
      return false;
    }
    const outer = [...surroundingsOf(list)];
    const isOuterField = ([name]: [string, unknown]): boolean => this.#fields.has(looseName(name));
    const outerFields = list.parents.flatMap(({ object }) => [...flatCells(object)]).filter(isOuterField);
    const hasOwnField = [...this.#fields].some((name) => own.has(name));
    if (outerFields.some((cell) => !hasOwnField || (isAmount(cell) && !own.has(looseName(cell[0]))))) return false;
    // A message may list the gateways that heard it, which all did so at the message's own time.
    const moments = outer.map(([, cell]) => msOf(cell));
    const isAtOnce = (item: unknown): boolean => {
      const times = [...flatCells(isObject(item) ? item : {}).values()].map(msOf).filter(Number.isFinite);
      return times.length === 0 || times.some((time) => moments.some((own) => Math.abs(time - own) < AT_ONCE_MS));
    };
    if (hasTime(sample) && (hasOwnField || !outer.some(isMeasured) || !list.items.every(isAtOnce))) return true;
    // Without times of their own, the items are details of a reading that has a value itself.
    return outerFields.length === 0 && (hasOwnField || !(outer.some(isAmount) && hasTime(new Map(outer))));
  }

  #rowsOfList(list: JsonList, line: number): Row[] {
    const sample = sampleOf(list);
    const isTimed = hasTime(sample);
    const around = surroundingsOf(list, sample);
    const starred = list.path.filter((_, depth) => this.#path?.split(".")[depth] === "*");
    if (starred.length > 0) around.set(sample.has("key") ? "parent.key" : "key", starred.join("."));
    // A count or a total around the readings would count once for each, and the time of the export would rival theirs.
    const carried = [...around].filter(
      (cell) => this.#wanted.has(looseName(cell[0])) || !(isAmount(cell) || (isTimed && isTimeLike(cell[1]))),
    );
    const names = carried.map(([name]) => name);
    const cells = carried.map(([, cell]) => cell);
    const ignore = carried
      .filter(([name, cell]) => !IDENTIFIER.test(name) && !TELLS_APART.test(name) && !isTimeLike(cell))
      .map(([name]) => name);
    const device = starred.length > 0 ? names.at(-1) : undefined;
    const shapes = new Map<Shape, Shape>();
    return list.items.map((item) => {
      const row = this.#rows.rowOfValue(item, line);
      if (row.problem !== undefined) return row;
      const shape =
        shapes.get(row.shape) ?? this.#shapes.of([...row.shape.columns, ...names], () => ({ device, ignore }));
      shapes.set(row.shape, shape);
      return { line, shape, cells: [...row.cells, ...cells] };
    });
  }
}

/** A value of each column, from the first items that have one. */
function sampleOf({ items }: JsonList): Cells {
  const sample: Cells = new Map();
  for (const item of [...items.slice(0, ITEMS_SAMPLED), ...items.slice(-ITEMS_SAMPLED)].filter(isObject)) {
    for (const [name, cell] of flatCells(item)) sample.set(name, sample.get(name) ?? cell);
  }
  return sample;
}

/** The scalars around a list. A name that is taken further in gets its object's key before it, as in "meters.id". */
function surroundingsOf({ parents, path }: JsonList, taken: Cells = new Map()): Cells {
  const cells: Cells = new Map();
  for (const [depth, { key, object }] of [...parents.entries()].reverse()) {
    for (const [name, cell] of flatCells(object, path[depth])) {
      if (typeof cell !== "object") cells.set(cells.has(name) || taken.has(name) ? `${key}.${name}` : name, cell);
    }
  }
  return cells;
}

function hasTime(cells: Cells): boolean {
  return [...cells].some(([name, cell]) => isTimeLike(cell) && !IDENTIFIER.test(name));
}

function msOf(cell: unknown): number {
  if (!isTimeLike(cell)) return Number.NaN;
  return Number(cell) ? Number(String(cell).slice(0, 10)) * 1000 : Date.parse(String(cell));
}

function isMeasured(cell: [string, unknown]): boolean {
  return isAmount(cell) && !PAGING.test(cell[0]);
}

function isAmount([name, cell]: [string, unknown]): boolean {
  const isNumber = typeof cell === "number" || (typeof cell === "string" && /^-?\d+([.,]\d+)?$/.test(cell));
  return isNumber && !IDENTIFIER.test(name) && !isTimeLike(cell);
}

interface JsonList {
  /** The keys that lead to it. Arrays on the way have none. */
  readonly path: readonly string[];
  /** The objects around it, outermost first, each with its own key. */
  readonly parents: readonly { key: string; object: JsonObject }[];
  readonly items: readonly unknown[];
}

/** Every list at any depth, also those within the items of another. */
function listsIn(document: unknown): JsonList[] {
  const lists: JsonList[] = [];
  const visit = (value: unknown, path: string[], parents: JsonList["parents"], depth: number): void => {
    if (typeof value !== "object" || value === null || depth > INPUT_LIMITS.jsonNesting) return;
    const items = itemsOf(value, parents.at(-1)?.object);
    if (items) lists.push({ path, parents, items });
    if (Array.isArray(value)) for (const item of value) visit(item, path, parents, depth + 1);
    else {
      const around = [...parents, { key: path.at(-1) ?? "parent", object: value as JsonObject }];
      for (const [key, inner] of Object.entries(value)) {
        if (typeof inner === "object") visit(inner, [...path, key], around, depth + 1);
      }
    }
  };
  visit(document, [], [], 0);
  return lists;
}

/** Readings come as objects, as rows of cells, as a list for each column, or as an object with times for keys. */
function itemsOf(value: object, parent: JsonObject | undefined): readonly unknown[] | undefined {
  if (Array.isArray(value)) {
    if (value.length === 0 || value.some(isObject)) return value;
    return Array.isArray(value[0]) && value[0].some(isTimeLike) ? ofCells(value, value[0], parent) : undefined;
  }
  const entries = Object.entries(value);
  if (entries.length > 0 && entries.every(([key, inner]) => isTimeLike(key) && !Array.isArray(inner))) {
    return entries.map(([time, inner]) => (isObject(inner) ? { time, ...inner } : { time, value: inner }));
  }
  const columns = entries.filter((entry): entry is [string, unknown[]] => Array.isArray(entry[1]));
  const times = columns.find(([, cells]) => isTimeLike(cells[0]))?.[1];
  const alike = columns.filter(([, cells]) => cells.length === times?.length);
  if (!times || alike.length < 2) return undefined;
  return times.map((_, index) => Object.fromEntries(alike.map(([key, cells]) => [key, cells[index]])));
}

function ofCells(rows: unknown[], first: unknown[], parent: JsonObject | undefined): unknown[] {
  const isHeader = (value: unknown): value is string[] =>
    Array.isArray(value) && value.length === first.length && value.every((name) => typeof name === "string");
  const given = Object.entries(parent ?? {}).find(
    ([key, value]) => /col|field|head/i.test(key) && isHeader(value),
  )?.[1];
  const names = isHeader(given) && new Set(given).size === given.length ? given : namesFor(first);
  return rows.map((cells) =>
    Array.isArray(cells) && cells.length === names.length
      ? Object.fromEntries(names.map((name, place) => [name, cells[place]]))
      : cells,
  );
}
