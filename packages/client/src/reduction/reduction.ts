// Turns one device's samples of counters and gauges into one reading for each window.
// It has no clock and no store: its results depend only on the saved text and the calls since.

import { BlindsumError, quote } from "@blindsum/core/errors";
import { BadValue, type Stream } from "@blindsum/core/stream";
import { formatDecimal } from "@blindsum/core/support";
import { CounterTrack, type SavedCounter } from "./counter-track.js";
import { GaugeTrack, type SavedGauge } from "./gauge-track.js";
import { formatSaved, parseSaved } from "./saved.js";
import type { MeterEvent, Track } from "./track.js";

export interface WindowReading {
  window: number;
  /** Decimal text, by field. */
  values: Record<string, string>;
}

export class Reduction {
  readonly #intervalMs: number;
  readonly #tracks = new Map<string, Track>();
  readonly #required: string[];
  readonly #onEvent: (event: MeterEvent, field?: string) => void;
  /** The start of the first window that has not been sent. */
  #unsentFrom: number;

  constructor(stream: Stream, saved: string | undefined, onEvent: (event: MeterEvent, field?: string) => void) {
    const { intervalMs, layout } = stream;
    const { nextWindow = Number.NEGATIVE_INFINITY, tracks = [] } = saved === undefined ? {} : parseSaved(saved);
    this.#intervalMs = intervalMs;
    this.#unsentFrom = nextWindow * intervalMs;
    this.#required = layout.fields.filter(({ definition }) => definition.required).map(({ name }) => name);
    this.#onEvent = onEvent;
    for (const [index, { name, codec }] of layout.fields.entries()) {
      const rule = codec.reduction;
      const own = tracks[index];
      if (rule?.to === "rise") this.#tracks.set(name, new CounterTrack(rule, intervalMs, own as SavedCounter));
      if (rule?.to === "mean") this.#tracks.set(name, new GaugeTrack(rule, intervalMs, own as SavedGauge));
    }
  }

  /** The time of the newest sample of any field, or -Infinity. */
  get newestTime(): number {
    let newest = Number.NEGATIVE_INFINITY;
    for (const { newestTime = newest } of this.#tracks.values()) newest = Math.max(newest, newestTime);
    return newest;
  }

  /** Checks and rounds a row's values, and changes nothing. A missing value is no sample. */
  parse(values: Readonly<Record<string, unknown>>): Map<string, bigint> {
    if (typeof values !== "object" || values === null || Symbol.iterator in values) {
      throw new BlindsumError("bad_value", "a reading must be a plain object of values by field name");
    }
    const parsed = new Map<string, bigint>();
    for (const [name, value] of Object.entries(values)) {
      const track = this.#tracks.get(name);
      if (!track) {
        throw new BadValue(
          name,
          `the stream has no such field; it has ${[...this.#tracks.keys()].map(quote).join(", ")}`,
        );
      }
      try {
        if (value !== undefined && value !== null) parsed.set(name, track.rule.unitsOf(value));
      } catch (error) {
        throw error instanceof BlindsumError ? new BadValue(name, error.message) : error;
      }
    }
    return parsed;
  }

  /** Takes what `parse` gave. `time` is whole Unix milliseconds. */
  add(samples: ReadonlyMap<string, bigint>, time: number): void {
    for (const [name, track] of this.#tracks) {
      const value = samples.get(name);
      if (value === undefined) continue;
      const isLater = time > (track.newestTime ?? Number.NEGATIVE_INFINITY);
      const event = isLater ? track.add({ time, value }, this.#unsentFrom) : "notLater";
      if (event) this.#onEvent(event, name);
    }
  }

  /** The end of the next window that a live device may have to send, or Infinity. */
  nextLiveEnd(): number {
    return this.#nextStart(true) + this.#intervalMs;
  }

  /** For live input: the windows that end by `until`, whether or not a sample came. */
  takeLive(until: number): Generator<WindowReading> {
    return this.#takeUntil(until, until, true);
  }

  /** For recorded input: the windows that no later row can change. */
  takeRecorded(): Generator<WindowReading> {
    const { newestTime } = this;
    let until = newestTime;
    for (const { acceptedTime = newestTime, maxGapMs } of this.#tracks.values()) {
      if (newestTime - acceptedTime <= maxGapMs) until = Math.min(until, acceptedTime);
    }
    return this.#takeUntil(until, newestTime, false);
  }

  /** For recorded input that will never go on: every window left, the unfinished one included. */
  takeRest(): Generator<WindowReading> {
    return this.#takeUntil(Number.MAX_VALUE, this.newestTime, false);
  }

  /** The clock has stepped by `stepMs`, and now shows `now`. Counting goes on from the last sample. */
  followClock(stepMs: number, now: number): void {
    for (const track of this.#tracks.values()) track.followClock(stepMs, now, this.#unsentFrom);
  }

  /** For each counter with a rise that is counted and not sent, that rise as decimal text. */
  unsent(): Map<string, string> {
    const rises = new Map<string, string>();
    for (const [name, track] of this.#tracks) {
      const rise = track.unsent(this.#unsentFrom);
      if (rise > 0n) rises.set(name, formatDecimal(rise, track.rule.decimals));
    }
    return rises;
  }

  save(): string {
    const nextWindow = Number.isFinite(this.#unsentFrom) ? this.#unsentFrom / this.#intervalMs : undefined;
    return formatSaved({ nextWindow, tracks: Array.from(this.#tracks.values(), (track) => track.save()) });
  }

  /** A window counts as sent once it is yielded, so the caller may stop after any, and save. */
  *#takeUntil(until: number, knownUntil: number, isLive: boolean): Generator<WindowReading> {
    for (let start = this.#nextStart(isLive); start + this.#intervalMs <= until; start = this.#nextStart(isLive)) {
      const taken: [name: string, track: Track, value: bigint][] = [];
      for (const [name, track] of this.#tracks) {
        const value = track.take(start, knownUntil, isLive);
        if (value !== undefined) taken.push([name, track, value]);
      }
      if (taken.length === 0 && start >= knownUntil) return;
      this.#unsentFrom = start + this.#intervalMs;
      if (taken.length === 0) continue;
      const values = Object.fromEntries(
        taken.map(([name, { rule }, value]) => [name, formatDecimal(value, rule.decimals)]),
      );
      if (this.#required.every((name) => name in values)) {
        yield { window: start / this.#intervalMs, values };
      } else {
        for (const [, track, value] of taken) track.putBack(value);
        this.#onEvent("incomplete");
      }
    }
  }

  /** Windows in which no field can have a value are passed over at no cost. */
  #nextStart(isLive: boolean): number {
    let first = Number.POSITIVE_INFINITY;
    for (const track of this.#tracks.values()) first = Math.min(first, track.firstFrom(this.#unsentFrom, isLive));
    return Math.floor(first / this.#intervalMs) * this.#intervalMs;
  }
}
