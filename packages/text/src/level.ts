// A gauge over several windows. Its sums must not be added up as a counter's are: a level that is reported three times
// is no higher for it. This loads no library, so that a browser can use it.
import { bisect } from "@blindsum/core/support";

/** A gauge's published total in one round, or in the rounds of one window. Times are Unix milliseconds. */
export interface LevelPart {
  from: number;
  to: number;
  sum: number;
  /** The square of its `noise`. */
  variance: number;
}

export interface FleetLevel {
  /** The mean of the fleet's level, over the windows that have a total. NaN where none has. */
  mean: number;
  /** The standard deviation of the noise in `mean`. */
  noise: number;
  windows: number;
  /** Pooled rounds that are not in `mean`. */
  leftOut: number;
}

/**
 * The windows in which a gauge has a total. A late round adds to its window's level. A pooled round does not say which
 * windows of its span it has readings of. So it counts only where each of them has a total already, and the number of
 * windows does not depend on the answer.
 */
export class CoveredWindows {
  size = 0;
  /** Stretches of consecutive windows, each from `first` up to but not including `end`. */
  readonly #runs: { first: number; end: number }[] = [];

  /** Windows come in order, and may repeat. */
  add(window: number): void {
    const run = this.#runs[this.#runs.length - 1];
    if (run && window < run.end) return;
    if (run?.end === window) run.end++;
    else this.#runs.push({ first: window, end: window + 1 });
    this.size++;
  }

  hasAll(first: number, windows: number): boolean {
    const runs = this.#runs;
    const run = runs[bisect(runs.length, (index) => runs[index]!.end > first)];
    return run !== undefined && run.first <= first && first + windows <= run.end;
  }
}

export function fleetLevel(parts: readonly LevelPart[], intervalMs: number): FleetLevel {
  const windows = new CoveredWindows();
  const starts = parts.flatMap(({ from, to }) => (to - from === intervalMs ? [from / intervalMs] : []));
  for (const window of Float64Array.from(starts).sort()) windows.add(window);
  const isCovered = ({ from, to }: LevelPart): boolean => windows.hasAll(from / intervalMs, (to - from) / intervalMs);
  const counted = parts.filter(isCovered);
  return {
    mean: counted.reduce((all, { sum }) => all + sum, 0) / windows.size,
    noise: Math.sqrt(counted.reduce((all, { variance }) => all + variance, 0)) / windows.size,
    windows: windows.size,
    leftOut: parts.length - counted.length,
  };
}
