/** Gathers the entries of a Green Button feed (NAESB ESPI, in Atom). They come in any order, tied together by links. */
import { quote } from "@blindsum/core/errors";
import { INPUT_LIMITS } from "../../options.js";
import { badInput } from "../../rows/row.js";
import { notRead } from "../signatures.js";
import { type Attributes, XmlReader } from "../xml.js";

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
export const ABSENT = BLANK.value;
/** It starts `place` intervals after `start`. `part` tells apart the tiers and tariffs of one period. */
type Reading = typeof BLANK;
const KEYS = Object.keys(BLANK) as (keyof Reading)[];
const PARTS: Record<string, number> = { tou: 1, consumptionTier: 2 ** 16, cpp: 2 ** 32 };
export const FORECAST = 12;

const DESCRIPTIONS = ["UsagePoint", "MeterReading", "ReadingType"];

export class Feed {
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
