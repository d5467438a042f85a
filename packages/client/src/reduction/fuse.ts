// Stops a counter that is plainly in the wrong unit, or has far too low a max. Nobody can correct a reading once it is
// in a total, so it is better to be missing from the field than to send max in every window.

import { larger, type RegisterRules, type Sample, smaller } from "./register.js";

export interface Fuse {
  /** The sample from which the next rise is measured, an interval or more later. */
  mark?: Sample | undefined;
  /** What the register has lately risen beyond max. An interval adds one max at most, so no single burst is enough. */
  strain: bigint;
  /** `level` is where the register stood then, and `calmMs` how long it has since risen within max. */
  stop?: { reason: "overMax" | "rescaled"; level: bigint; calmMs: number } | undefined;
}

/** In multiples of max: three intervals in a row at twice max, or fifteen at a fifth over it. */
const MOST_STRAIN = 3n;
/** A quiet night fits within max even in the wrong unit. A whole day does not. */
const CALM_MS = 86_400_000;
/** Among smaller values, any two may be a thousand times apart by chance. */
const LEAST_TO_COMPARE = 100n;

/** Takes every sample, believed or not, since in the wrong unit it may be that none is believed. */
export function watch({ max, intervalMs, resets }: RegisterRules, fuse: Fuse, sample: Sample): Fuse {
  const { mark, stop } = fuse;
  const fresh = { mark: sample, strain: 0n };
  if (stop && sample.value <= 0n) return fuse;
  // Its unit has been corrected, unless it falls that far by design.
  if (stop && !resets && 10n * sample.value < stop.level) return fresh;
  if (!mark) return { ...fuse, mark: sample };
  const elapsedMs = sample.time - mark.time;
  if (elapsedMs < intervalMs) return fuse;

  const rise = sample.value - mark.value;
  const excess = rise - (max * BigInt(elapsedMs)) / BigInt(intervalMs);
  if (!stop) {
    // A fall shows that what rose before it was a glitch.
    const strain = rise < 0n ? 0n : larger(0n, fuse.strain + smaller(max, excess));
    return strain < MOST_STRAIN * max ? { mark: sample, strain } : blownFuse("overMax", sample);
  }
  // Under a generous max, a register in the wrong unit is calm too.
  if (stop.reason === "rescaled" && !resets) return fuse;
  const calmMs = excess > 0n ? 0 : stop.calmMs + (rise > 0n ? elapsedMs : 0);
  return calmMs < CALM_MS ? { ...fresh, stop: { ...stop, calmMs } } : fresh;
}

export function blownFuse(reason: "overMax" | "rescaled", { value }: Sample): Fuse {
  return { strain: 0n, stop: { reason, level: value, calmMs: 0 } };
}

/** Whether one value is about 1,000 times the other, allowing for what was used in between. */
export function isThousandfold(large: bigint, small: bigint): boolean {
  return small >= LEAST_TO_COMPARE && large >= 700n * small && large <= 1500n * small;
}
