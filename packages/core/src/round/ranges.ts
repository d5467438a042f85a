import { bisect } from "../support/collections.js";

/** Reading numbers as half-open ranges [from, to): in order, and neither overlapping nor touching. */
export type Ranges = [from: number, to: number][];

/** The index of the first range that ends after `number`. */
export function firstEndingAfter(ranges: Ranges, number: number): number {
  return bisect(ranges.length, (index) => ranges[index]![1] > number);
}

/** How many of the numbers [from, to) the ranges hold. */
export function countWithin(ranges: Ranges, from: number, to: number): number {
  let count = 0;
  for (let index = firstEndingAfter(ranges, from); index < ranges.length && ranges[index]![0] < to; index++) {
    count += Math.min(to, ranges[index]![1]) - Math.max(from, ranges[index]![0]);
  }
  return count;
}

export function union(a: Ranges, b: Ranges): Ranges {
  const merged: Ranges = [];
  for (const [from, to] of [...a, ...b].sort((left, right) => left[0] - right[0])) {
    const last = merged.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else merged.push([from, to]);
  }
  return merged;
}

/** A device's readings count in the windows [from, until). An end that is absent is open. */
export interface DeviceSpan {
  from?: number | undefined;
  until?: number | undefined;
}

export function isInSpan({ from, until }: DeviceSpan, window: number): boolean {
  return (from === undefined || window >= from) && (until === undefined || window < until);
}

/** From two columns of a store. An open end gets no key, since the wire takes no empty value. */
export function spanOf(from: number | null, until: number | null): DeviceSpan {
  return { ...(from !== null && { from }), ...(until !== null && { until }) };
}
