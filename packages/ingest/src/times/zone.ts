/** Turns wall-clock times of one zone into instants, also in the hour that comes twice as summer time ends. */

import { BlindsumError, quote } from "@blindsum/core/errors";
import { groupBy } from "@blindsum/core/support";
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

/** A row whose wall-clock time came twice, as summer time ended. */
interface Repeated {
  readonly instants: Instants;
}

export const REPEATED_HOUR =
  "came twice as the clocks went back, and the order of the rows does not tell which is meant; " +
  "pass --repeated-hour first or --repeated-hour second";

/**
 * Places one device's rows, given oldest first, by the point at which their clock steps back.
 * Rows of a night that has no such point are left out.
 */
export function placeRepeated<Item extends Repeated>(rows: readonly Item[]): Map<Item, number> {
  const placed = new Map<Item, number>();
  // The repeated hour may span midnight UTC, but no zone changes its clocks around New Year.
  for (const night of groupBy(rows, ({ instants }) => new Date(instants[0]!).getUTCFullYear()).values()) {
    const split = stepBack(night.map(({ instants }) => instants[0]!));
    if (split === undefined) continue;
    for (const [index, row] of night.entries()) placed.set(row, row.instants[index < split ? 0 : 1]!);
  }
  return placed;
}

function stepBack(times: readonly number[]): number | undefined {
  const steps = [...times.keys()].filter((index) => index > 0 && times[index]! < times[index - 1]!);
  if (steps.length === 1) return steps[0];
  // An hourly log writes the same time twice, and one of ends has a third that may be either.
  if (times.length === 3 && times[2]! - times[0]! === DAY_MS / 24 && new Set(times).size === 2)
    return times[0] === times[1] ? 1 : 2;
  return times.length % 2 === 0 && times.every((time) => time === times[0]) ? times.length / 2 : undefined;
}

/** Places rows as they arrive, when there is no seeing what follows. */
export class LiveRepeatedHour {
  #last = -Infinity;
  #step = DAY_MS;

  place(instants: Instants, now: number): number {
    const time = instants.length === 1 ? instants[0]! : this.#choose(instants[0]!, instants[1]!, now);
    this.#step = time - this.#last;
    this.#last = time;
    return time;
  }

  #choose(first: number, second: number, now: number): number {
    const shift = second - first;
    const current = [first, second].find((time) => Math.abs(time - now) < shift / 12);
    if (current !== undefined) return current;
    return first < this.#last || (first === this.#last && this.#step >= shift) ? second : first;
  }
}
