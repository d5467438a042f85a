/** Green Button (NAESB ESPI, in Atom). Entries come in any order, tied by links, and each IntervalReading is a point. */

import { quote } from "@blindsum/core/errors";
import { groupBy, pages } from "@blindsum/core/support";
import { INPUT_LIMITS, type ReadOptions } from "../options.js";
import { badInput, brokenRow, type Kind, type Period, type Row } from "../rows/row.js";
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
const FLUIDS: Record<string, string> = { 7: "gas", 8: "propane", 9: "water", 10: "steam", 12: "heat", 13: "cold" };
const FORECAST = 12;
const QUALITIES: Record<string, string> = { 8: "estimated", 9: "estimated", [FORECAST]: "forecast" };
const DELTA = "4";
const CUMULATIVE = ["1", "2", "3", "9"];
/** What parts two series of one quantity. The code 0 says nothing, and nor do the usual ones. */
const TAGS = ["accumulationBehaviour", "dataQualifier", "phase", "tou", "consumptionTier", "cpp"];
const USUAL: Record<string, string> = { accumulationBehaviour: DELTA, dataQualifier: "12" };
const HINTS = { device: "usage_point", time: "time", measurement: "commodity", ignore: ["quality"] };
const UNREADABLE = "the IntervalReading lacks a readable start, value or multiplier; export the file again";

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

  const shapes = new Shapes();
  const seenBySeries = new Map<string, Set<number>>();
  const byResource = groupBy(feed.entries, ({ resource }) => resource);
  const note = (text: string): void => options.note(`${name}: ${text}`);
  for (const block of blocks) {
    const { device, type, service } = followLinks(block, byResource, note);
    if (!type) throw badInput(`${name} has readings without a ReadingType, so their unit is unknown; export it again`);
    const { starts, seconds, period } = timesOf(block, type);
    const [column, tags, kind] = [quantityOf(type, service), tagsOf(type, seconds), kindOf(type)];
    const commodity = FLUIDS[type.get("commodity") ?? ""] ?? SERVICES[service] ?? "electricity";
    const columns = ["usage_point", "time", column, "quality", "commodity", ...tags.keys()];
    const shape = shapes.of(columns, () => ({ ...HINTS, kind, values: [column], tags: [...tags.keys()] }), kind);
    const series = [device, column, commodity, ...tags].join();
    const scale = 10 ** Number(type.get("powerOfTenMultiplier") ?? 0);
    const rowOf = ([at, start]: [number, number]): Row => {
      const [line = 0, value = Number.NaN, code, part] = STORED.map((key) => block.readings[key][at]);
      const time = new Date(start * 1000);
      const cell = value === ABSENT ? "" : withoutNoise(value * scale);
      if (!(time.getUTCFullYear() <= 9999) || !Number.isFinite(Number(cell))) return brokenRow(line, UNREADABLE);
      const seen = seenBySeries.get(`${part} ${series}`) ?? new Set<number>();
      if (seen.has(start)) return brokenRow(line, "an earlier IntervalReading has the same start; remove one of them");
      seenBySeries.set(`${part} ${series}`, seen.add(start));
      const quality = QUALITIES[(Number.isNaN(code) ? type.get("defaultQuality") : code) ?? ""] ?? "actual";
      if (quality === "forecast" && !options.where?.has("quality"))
        note("some readings are forecasts, which count too; --where quality=actual leaves them out");
      return { line, shape, period, cells: [device, time.toISOString(), cell, quality, commodity, ...tags.values()] };
    };
    for (const batch of pages([...starts.entries()], ROWS_IN_BATCH)) yield batch.map(rowOf);
  }
}

/** When each of a block's readings starts, how long they usually are, and what they cover together. */
function timesOf({ readings }: Entry, type: Codes): { starts: number[]; seconds: number; period: Period } {
  const { start, place, duration } = readings;
  const median = duration.toSorted((a, b) => a - b)[duration.length >> 1];
  const seconds = Number(type.get("intervalLength")) || median || Number.NaN;
  const starts = start.map((first, at) => first + (place[at] ? place[at] * seconds : 0));
  const first = starts.reduce((earliest, own) => Math.min(earliest, own || Infinity), Infinity);
  const end = starts.reduce((latest, own, at) => Math.max(latest, own + (duration[at] || seconds || 1) || 0), 0);
  return { starts, seconds, period: { start: first, end } };
}

/** Such as "delivered_Wh" or "gas_delivered_therm". */
function quantityOf(type: Codes, service: string): string {
  const [unit = "0", direction = "0"] = [type.get("uom"), type.get("flowDirection")];
  const name = `${DIRECTIONS[direction] ?? `direction${direction}`}_${AMOUNTS[unit] ?? LEVELS[unit] ?? `unit${unit}`}`;
  return SERVICES[service] ? `${SERVICES[service]}_${name}` : name;
}

function tagsOf(type: Codes, seconds: number): Map<string, string> {
  const tags = new Map([...type].filter(([tag, code]) => TAGS.includes(tag) && code !== "0" && code !== USUAL[tag]));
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
function followLinks(
  block: Entry,
  byResource: ReadonlyMap<string | undefined, Entry[]>,
  note: (text: string) => void,
): { device: string; type: Codes | undefined; service: string } {
  const find = (resource: string, isLinked: (entry: Entry) => boolean): Entry | undefined => {
    const all = byResource.get(resource) ?? [];
    const linked = all.length === 1 ? all[0] : all.find(isLinked);
    if (linked || all.length === 0) return linked;
    note(`some readings have no link to a ${resource}, so the last one above them is taken`);
    return all.findLast(({ place }) => place < block.place);
  };
  const meter = byResource.get("MeterReading")?.find((entry) => isParent(entry, block));
  const type = find("ReadingType", ({ self }) => self !== undefined && !!meter?.related.includes(self));
  const point = find("UsagePoint", (entry) => isParent(entry, meter ?? block));
  const number = point ? Number(byResource.get("UsagePoint")?.indexOf(point)) + 1 : 1;
  return { device: point?.self ?? `UsagePoint/${number}`, type: type?.codes, service: point?.codes.get("kind") ?? "" };
}

function isParent({ self, related }: Entry, child: Entry): boolean {
  return [child.up, child.self].some(
    (link) => link !== undefined && (related.includes(link) || (self !== undefined && link.startsWith(`${self}/`))),
  );
}

interface Entry {
  readonly place: number;
  /** The element that its content is. */
  resource?: string;
  self?: string;
  up?: string;
  readonly related: string[];
  /** The texts inside a UsagePoint or a ReadingType, by element. */
  readonly codes: Map<string, string>;
  /** Of each IntervalReading, in lists of plain numbers, which take little memory. */
  readonly readings: { [Key in keyof Reading]: number[] };
}

/** Stands for a value that is left out, while NaN is one that is unreadable. */
const ABSENT = Infinity;
const UNKNOWN = Number.NaN;
/** It starts `place` intervals after `start`. `part` tells apart the tiers and tariffs of one period. */
const BLANK = { line: 0, place: 0, start: UNKNOWN, duration: UNKNOWN, value: ABSENT, quality: UNKNOWN, part: 0 };
type Reading = typeof BLANK;
const KEYS = Object.keys(BLANK) as (keyof Reading)[];
const STORED = ["line", "value", "quality", "part"] as const;
const PARTS: Record<string, number> = { tou: 1, consumptionTier: 2 ** 16, cpp: 2 ** 32 };
const DESCRIPTIONS = ["UsagePoint", "MeterReading", "ReadingType"];

class Feed {
  readonly entries: Entry[] = [];
  readonly xml: XmlReader;
  readonly #name: string;
  #entry = newEntry(0);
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
    if (element === "entry") this.#entry = newEntry(this.entries.length);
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

function newEntry(place: number): Entry {
  const readings = { line: [], start: [], duration: [], value: [], quality: [], part: [], place: [] };
  return { place, related: [], codes: new Map(), readings };
}

function numberOf(text: string): number {
  return /^[+-]?\d{1,15}(\.\d+)?$/.test(text) ? Number(text) : Number.NaN;
}
