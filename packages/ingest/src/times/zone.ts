/** Turns wall-clock times of one zone into instants. */
import { BlindsumError, quote } from "@blindsum/core/errors";
import { findZone } from "@blindsum/text";
import { DateTime, FixedOffsetZone, IANAZone, type Zone } from "luxon";
import { DAY_MS } from "./date-text.js";

/** Unix milliseconds. Two, earlier first, for a time in the hour that repeats when summer time ends. */
export type Instants = readonly number[];

const MINUTE_MS = 60_000;
const DAYS_KEPT = 10_000;
/** Earlier offsets may have odd seconds, and later ones only repeat. A year outside these is most likely mistyped. */
const KNOWN_OFFSETS = { from: Date.UTC(1980, 0), to: Date.UTC(2100, 0) };

export class WallClock {
  readonly name: string;
  readonly #zone: Zone;
  /** Offsets at midnights, since asking the zone costs more than all else that is done to a row. */
  readonly #offsets = new Map<number, number>();

  constructor(name = "UTC") {
    this.name = name;
    const zone = findZone(name, (problem) => {
      throw new BlindsumError("usage", `--timezone ${quote(name)} ${problem}`);
    });
    this.#zone = typeof zone === "number" ? FixedOffsetZone.instance(zone) : IANAZone.create(zone);
  }

  /** None for a time that the clocks skipped, and two, earlier first, for one that they repeated. */
  instantsOf(wall: number): number[] {
    const day = Math.floor(wall / DAY_MS);
    const before = this.#offsetOn(day - 1);
    const after = this.#offsetOn(day + 2);
    if (before === after) return [wall - before];
    return [wall - before, wall - after].filter((time) => time + this.#zone.offset(time) * MINUTE_MS === wall);
  }

  dateAt(time: number): DateTime {
    return DateTime.fromMillis(time, { zone: this.#zone });
  }

  /** An interval that ends just as the clocks change may have its end written in the old time or in the new. */
  endsAt(wall: number): number[] {
    const ends = [...this.instantsOf(wall - 1).map((time) => time + 1), ...this.instantsOf(wall)];
    return [...new Set(ends)].sort((a, b) => a - b);
  }

  /** The offsets in use between two times, and in the year that follows. */
  offsetsFrom(first: number, last: number): number[] {
    const dayOf = (time: number): number => Math.min(Math.max(time, KNOWN_OFFSETS.from), KNOWN_OFFSETS.to) / DAY_MS;
    const offsets = new Set<number>();
    for (let day = dayOf(first); day < dayOf(last) + 366; day += 14) offsets.add(this.#offsetOn(day));
    return [...offsets];
  }

  #offsetOn(day: number): number {
    let offset = this.#offsets.get(day);
    if (offset === undefined) {
      if (this.#offsets.size >= DAYS_KEPT) this.#offsets.clear();
      offset = this.#zone.offset(day * DAY_MS) * MINUTE_MS;
      this.#offsets.set(day, offset);
    }
    return offset;
  }
}
