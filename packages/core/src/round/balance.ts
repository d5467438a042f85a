// The rule of `maxImbalance`. Without it, one meter's backlog pooled with two strays would publish that meter's day.

import type { Stream } from "../stream/stream.js";
import { groupBy } from "../support/collections.js";

export interface Contribution {
  device: string;
  window: number;
  from: number;
  to: number;
}

/** The most readings that one device may have in a pooled or late round, given the readings of each of its devices. */
export function allowedShare(stream: Stream, readingsOfDevices: ArrayLike<number>): number {
  const { maxImbalance } = stream.definition;
  if (maxImbalance === undefined) return Number.POSITIVE_INFINITY;
  return maxImbalance * (Float64Array.from(readingsOfDevices).sort().at(-stream.minDevices) ?? 0);
}

function readingsIn(segments: readonly Contribution[]): number {
  return segments.reduce((sum, { from, to }) => sum + to - from, 0);
}

/** Leaves out the busiest devices' newest segments until the rule is met. It may leave none. */
export function balance<Segment extends Contribution>(
  stream: Stream,
  segments: readonly Segment[],
): readonly Segment[] {
  if (stream.definition.maxImbalance === undefined) return segments;

  const oldestFirst = segments.toSorted((a, b) => a.window - b.window);
  const shares = Array.from(groupBy(oldestFirst, ({ device }) => device).values(), (own) => ({
    own,
    readings: readingsIn(own),
  }));
  // A device that loses a large segment can fall below the others, which lowers what they are allowed in turn.
  for (;;) {
    const allowed = allowedShare(
      stream,
      shares.map(({ readings }) => readings),
    );
    const busiest = shares.filter(({ readings }) => readings > allowed);
    if (busiest.length === 0) return shares.flatMap(({ own }) => own);
    for (const share of busiest) {
      // One that is too large by itself goes first, or it would keep all that is newer out of every pool.
      share.own = share.own.filter(({ from, to }) => to - from <= allowed);
      share.readings = readingsIn(share.own);
      while (share.readings > allowed) {
        const { from, to } = share.own.pop() as Segment;
        share.readings -= to - from;
      }
    }
  }
}
