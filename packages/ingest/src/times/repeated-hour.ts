/** Tells which of its two instants a row means, in the hour that comes twice as summer time ends. */
import { groupBy } from "@blindsum/core/support";
import { DAY_MS } from "./date-text.js";
import type { Instants } from "./zone.js";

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
