// What the terminal and the dashboard say alike about a round. This loads no library and nothing of Node's.

import type { Suspicion } from "@blindsum/core/stream";
import { formatDecimal, roundDecimal } from "@blindsum/core/support";

const SUSPICIONS: Record<Suspicion, string> = {
  tag: "the total fails its tamper check",
  range: "the fields' ranges rule out the total",
};

/** A scheme without tags gives no reason, since it has only the one. */
export function suspicionInWords(reason: Suspicion = "range"): string {
  return SUSPICIONS[reason];
}

/**
 * A value and the standard deviation of its noise, as decimal text. The noise keeps two digits and the value ends at
 * the same place, since any further digit is chance. Neither has more than `mostDecimals`.
 */
export function roundToNoise(value: number | string, noise: number, mostDecimals: number): [string, string] {
  const decimals = Math.min(mostDecimals, 1 - Math.floor(Math.log10(Number(noise.toPrecision(2)))));
  const unitsOf = (number: number | string): bigint => roundDecimal(String(number), decimals)?.units ?? 0n;
  const text = (units: bigint): string =>
    decimals < 0 ? String(units * 10n ** BigInt(-decimals)) : formatDecimal(units, decimals);
  // "± 0" would call the value exact.
  return [text(unitsOf(value)), text(unitsOf(noise) || 1n)];
}
