/** Green Button (NAESB ESPI, in Atom). Entries come in any order, tied by links, and each IntervalReading is a point. */

import { quote } from "@blindsum/core/errors";
import { INPUT_LIMITS, type ReadOptions } from "../options.js";
import { badInput, brokenRow, type Kind, type Row } from "../rows/row.js";
import { INTERVAL } from "../shapes/series.js";
import { notRead } from "./signatures.js";
import { Shapes, withoutNoise } from "./values.js";
import { type Attributes, XmlReader } from "./xml.js";

type Codes = ReadonlyMap<string, string>;

const ROWS_IN_BATCH = 4096;
const HOUR = 3600;

// The codes are those of the ESPI schema.
const AMOUNTS: Record<string, string> = {
  31: "J",
  42: "m3",
  71: "VAh",
  72: "Wh",
  73: "VArh",
  106: "Ah",
  119: "ft3",
  128: "US_gal",
  130: "imperial_gal",
  132: "BTU",
  134: "litre",
  169: "therm",
};
const LEVELS: Record<string, string> = { 5: "A", 29: "V", 33: "Hz", 38: "W", 61: "VA", 63: "VAr", 65: "power_factor" };
const DIRECTIONS: Record<string, string> = { 0: "delivered", 1: "delivered", 4: "net", 19: "received", 20: "total" };
/** Electricity goes without saying. */
const SERVICES: Record<string, string> = { 1: "gas", 2: "water", 4: "heat", 5: "refuse", 6: "sewerage" };
const COMMODITIES: Record<string, string> = {
  7: "gas",
  8: "propane",
  9: "water",
  10: "steam",
  11: "sewerage",
  12: "heat",
  13: "cold",
};
const FORECAST = 12;
const QUALITIES: Record<string, string> = { 8: "estimated", 9: "estimated", [FORECAST]: "forecast" };
const DELTA = "4";
const CUMULATIVE = ["1", "2", "3", "9"];
/** What parts two series of one quantity, each with the code that says nothing, as 0 does. */
const TAGS = {
  accumulationBehaviour: DELTA,
  dataQualifier: "12",
  phase: "0",
  tou: "0",
  consumptionTier: "0",
  cpp: "0",
};

export async function* greenButtonRows(
  texts: AsyncIterable<string>,
  name: string,
  options: ReadOptions,
): AsyncGenerator<Row[]> {
  const feed = new Feed(name);
  for await (const text of texts) feed.xml.push(text);
  feed.xml.end();
  const blocks = feed.entries.filter(({ readings }) => readings.line.length > 0);
  if (blocks.length === 0)
    throw notRead(name, "an XML feed without Green Button interval readings", "export those, or CSV");

  const links = new Links(feed.entries, name, options);
  const shapes = new Shapes();
  const seenBySeries = new Map<string, Set<number>>();
  for (const block of blocks) {
    const { device, type, service } = links.of(block);
    const { line: lines, start, place, duration, value: values, quality, part } = block.readings;
    const usual = duration.toSorted((a, b) => a - b)[duration.length >> 1];
    const length = Number(type.get("intervalLength")) || usual || Number.NaN;
    const starts = start.map((first, at) => first + (place[at] ? place[at] * length : 0));
    const last = starts.reduce((latest, own, at) => Math.max(latest, own + (duration[at] || length || 1) || 0), 0);
    const period = {
      start: starts.reduce((earliest, own) => Math.min(earliest, own || Infinity), Infinity),
      end: last,
    };
    const column = quantityOf(type, service);
    const tags = tagsOf(type, length);
    const commodity = COMMODITIES[type.get("commodity") ?? ""] ?? SERVICES[service] ?? "electricity";
    const kind = kindOf(type);
    const hints = { device: "usage_point", time: "time", measurement: "commodity", ignore: ["quality"], kind };
    const columns = ["usage_point", "time", column, "quality", "commodity", ...tags.keys()];
    const shape = shapes.of(columns, () => ({ ...hints, values: [column], tags: [...tags.keys()] }), kind);
    const rowOf = (line: number, at: number): Row => {
      const [begins = Number.NaN, value = Number.NaN] = [starts[at], values[at]];
      const time = new Date(begins * 1000);
      const cell = value === ABSENT ? "" : withoutNoise(value * 10 ** Number(type.get("powerOfTenMultiplier") ?? 0));
      if (!(time.getUTCFullYear() <= 9999) || !Number.isFinite(Number(cell)))
        return brokenRow(
          line,
          "the IntervalReading lacks a readable start, value or multiplier; export the file again",
        );
      const key = [device, column, commodity, part[at], ...tags].join();
      const seen = seenBySeries.get(key) ?? new Set<number>();
      if (seen.has(begins)) return brokenRow(line, "an earlier IntervalReading has the same start; remove one of them");
      seenBySeries.set(key, seen.add(begins));
      const said = QUALITIES[(Number.isNaN(quality[at]) ? type.get("defaultQuality") : quality[at]) ?? ""] ?? "actual";
      if (said === "forecast" && !options.where?.has("quality"))
        options.note(`${name}: some readings are forecasts, which count too; --where quality=actual leaves them out`);
      return { line, shape, period, cells: [device, time.toISOString(), cell, said, commodity, ...tags.values()] };
    };
    for (let from = 0; from < lines.length; from += ROWS_IN_BATCH)
      yield lines.slice(from, from + ROWS_IN_BATCH).map((line, at) => rowOf(line, from + at));
  }
}

/** Such as "delivered_Wh" or "gas_delivered_therm". */
function quantityOf(type: Codes, service: string): string {
  const [unit = "0", direction = "0"] = [type.get("uom"), type.get("flowDirection")];
  const name = `${DIRECTIONS[direction] ?? `direction${direction}`}_${AMOUNTS[unit] ?? LEVELS[unit] ?? `unit${unit}`}`;
  return SERVICES[service] ? `${SERVICES[service]}_${name}` : name;
}

function tagsOf(type: Codes, seconds: number): Map<string, string> {
  const tags = new Map<string, string>();
  for (const [tag, usual] of Object.entries(TAGS)) {
    const code = type.get(tag) ?? usual;
    if (code !== usual && code !== "0") tags.set(tag, code);
  }
  if (Number(type.get("defaultQuality")) === FORECAST) tags.set("basis", "forecast");
  // Days differ in length when the clocks change, and billing periods always do.
  if (seconds) tags.set(INTERVAL, seconds > 25 * HOUR ? "period" : seconds >= 23 * HOUR ? "day" : `${seconds / 60}m`);
  return tags;
}

/** Some exports call their interval usage cumulative, so there the values must decide. */
function kindOf(type: Codes): Kind | undefined {
  const unit = type.get("uom") ?? "0";
  if (LEVELS[unit] !== undefined) return "level";
  const accumulation = type.get("accumulationBehaviour") ?? DELTA;
  if (CUMULATIVE.includes(accumulation)) return undefined;
  return accumulation === DELTA || AMOUNTS[unit] !== undefined ? "usage" : "level";
}

/** Follows a block's links to its MeterReading, and from there to the ReadingType and the UsagePoint. */
class Links {
  readonly #name: string;
  readonly #options: ReadOptions;
  readonly #byResource = new Map<string, Entry[]>();
  readonly #places = new Map<Entry, number>();

  constructor(entries: readonly Entry[], name: string, options: ReadOptions) {
    this.#name = name;
    this.#options = options;
    for (const [place, entry] of entries.entries()) {
      this.#places.set(entry, place);
      const { resource = "" } = entry;
      if (!this.#byResource.get(resource)?.push(entry)) this.#byResource.set(resource, [entry]);
    }
  }

  of(block: Entry): { device: string; type: Codes; service: string } {
    const meter = this.#all("MeterReading").find((entry) => isParent(entry, block));
    const type = this.#find("ReadingType", block, ({ self }) => self !== undefined && !!meter?.related.includes(self));
    if (!type)
      throw badInput(`${this.#name} has readings without a ReadingType, so their unit is unknown; export it again`);
    const point = this.#find("UsagePoint", block, (entry) => isParent(entry, meter ?? block));
    const device = point?.self ?? `UsagePoint/${point ? this.#all("UsagePoint").indexOf(point) + 1 : 1}`;
    return { device, type: type.codes, service: point?.codes.get("kind") ?? "" };
  }

  #all(resource: string): readonly Entry[] {
    return this.#byResource.get(resource) ?? [];
  }

  #find(resource: string, block: Entry, isLinked: (entry: Entry) => boolean): Entry | undefined {
    const all = this.#all(resource);
    const linked = all.length === 1 ? all[0] : all.find(isLinked);
    if (linked || all.length === 0) return linked;
    this.#options.note(
      `${this.#name}: some readings have no link to a ${resource}, so the last one above them is taken`,
    );
    return all.findLast((entry) => (this.#places.get(entry) ?? 0) < (this.#places.get(block) ?? 0));
  }
}

function isParent({ self, related }: Entry, child: Entry): boolean {
  return [child.up, child.self].some(
    (link) => link !== undefined && (related.includes(link) || (self !== undefined && link.startsWith(`${self}/`))),
  );
}

export interface Entry {
  /** The element that its content is. */
  resource?: string;
  self?: string;
  up?: string;
  readonly related: string[];
  /** The texts inside a UsagePoint or a ReadingType, by element. */
  readonly codes: Map<string, string>;
  /** Of each IntervalReading, in lists of plain numbers, which take little memory. See `Reading`. */
  readonly readings: { [Key in keyof Reading]: number[] };
}

/** NaN is a number that is unreadable, and ABSENT one that is left out. */
const BLANK = {
  line: 0,
  place: 0,
  start: Number.NaN,
  duration: Number.NaN,
  value: Infinity,
  quality: Number.NaN,
  part: 0,
};
const ABSENT = BLANK.value;
/** It starts `place` intervals after `start`. `part` tells apart the tiers and tariffs of one period. */
type Reading = typeof BLANK;
const KEYS = Object.keys(BLANK) as (keyof Reading)[];
const PARTS: Record<string, number> = { tou: 1, consumptionTier: 2 ** 16, cpp: 2 ** 32 };

const DESCRIPTIONS = ["UsagePoint", "MeterReading", "ReadingType"];

class Feed {
  readonly entries: Entry[] = [];
  readonly xml: XmlReader;
  readonly #name: string;
  #entry = newEntry();
  #reading = { ...BLANK };
  #blockStart = Number.NaN;
  #place = 0;
  #size = 0;

  constructor(name: string) {
    this.#name = name;
    this.xml = new XmlReader(name, {
      open: (element, attributes, parent) => this.#open(element, attributes, parent),
      close: (element, text, parent) => this.#close(element, text.trim(), parent),
    });
  }

  #open(element: string, { rel, href }: Attributes, parent: string): void {
    if (parent === "" && element !== "feed" && element !== "entry") {
      throw notRead(this.#name, `XML with the root ${quote(element)}`, "of XML, only Green Button is; export CSV");
    }
    if (element === "entry") this.#entry = newEntry();
    else if (element === "link" && parent === "entry" && href) {
      const target = href.replace(/\/$/, "");
      if (rel === "self" || rel === "up") this.#entry[rel] = target;
      else if (rel === "related") this.#entry.related.push(target);
    } else if (parent === "content") this.#entry.resource ??= element;
    else if (element === "IntervalReading") this.#reading = { ...BLANK, start: this.#blockStart, place: this.#place++ };
    if (element === "IntervalBlock") [this.#blockStart, this.#place] = [Number.NaN, 0];
  }

  #close(element: string, text: string, parent: string): void {
    const { resource = "", codes, readings } = this.#entry;
    const reading = this.#reading;
    if (parent === "ReadingType" || parent === "ServiceCategory") codes.set(element, text);
    else if (parent === "interval" && element === "start") this.#blockStart = numberOf(text);
    else if (parent === "timePeriod" && element === "start")
      Object.assign(reading, { start: numberOf(text), place: 0 });
    else if (parent === "timePeriod" && element === "duration") reading.duration = numberOf(text);
    else if (parent === "ReadingQuality" && reading.quality !== FORECAST) reading.quality = numberOf(text);
    else if (parent === "IntervalReading" && element === "value") reading.value = numberOf(text);
    else if (parent === "IntervalReading") reading.part += (PARTS[element] ?? 0) * numberOf(text) || 0;
    else if (element === "IntervalReading") {
      reading.line = this.xml.line;
      for (const key of KEYS) readings[key].push(reading[key]);
      this.#grow();
    } else if (element === "entry" && (readings.line.length > 0 || DESCRIPTIONS.includes(resource))) {
      this.entries.push(this.#entry);
      if (readings.line.length === 0) this.#grow();
    }
  }

  #grow(): void {
    if (++this.#size <= INPUT_LIMITS.readings) return;
    throw badInput(`${this.#name} has more than ${INPUT_LIMITS.readings} readings; export a shorter period`);
  }
}

function newEntry(): Entry {
  const readings = { line: [], start: [], duration: [], value: [], quality: [], part: [], place: [] };
  return { related: [], codes: new Map(), readings };
}

function numberOf(text: string): number {
  return /^[+-]?\d{1,15}(\.\d+)?$/.test(text) ? Number(text) : Number.NaN;
}
