/** Chooses a stream's interval: a multiple of the step at which the rows come, whose windows fit the zone's days. */
import { groupBy, parseDuration } from "@blindsum/core/support";
import type { ReadOptions } from "../options.js";
import { DAY_MS } from "../times/date-text.js";
import { WallClock } from "../times/zone.js";
import type { Findings } from "./profile-files.js";
import { quantile } from "./series.js";

const USUAL = ["1s", "10s", "1m", "5m", "10m", "15m", "30m", "1h", "6h", "1d"];
/** Rows come at these steps too, but they are an interval only for such rows. */
const RARE = [
  "2s",
  "5s",
  "15s",
  "20s",
  "30s",
  "2m",
  "3m",
  "4m",
  "6m",
  "12m",
  "20m",
  "45m",
  "2h",
  "3h",
  "4h",
  "8h",
  "12h",
];
/** These have no days, so they are only for rows that lie as far apart. */
const LONG = ["7d", "30d"];
/** A screen or two of totals. */
const MOST_WINDOWS = 200;
/** A logger's clock may be this much of a step early or late. */
const JITTER = 0.05;

/** The shortest that gives few windows, and most devices a reading in each. `times` has each device's. */
export function chooseInterval(
  times: readonly (readonly number[])[],
  { firstTime, lastTime, rows, hasClock }: Findings,
  { timezone, note }: ReadOptions,
): string {
  const gaps = times.map(gapsOf);
  const steps = [...new Set(gaps.flatMap(stepOf))];
  const usualGap = quantile(gaps.flat(), 0.5);
  const isTimed = firstTime <= lastTime;
  const offsets = new WallClock(timezone).offsetsFrom(
    isTimed ? firstTime : Date.now(),
    isTimed ? lastTime : Date.now(),
  );
  const fitting = [...USUAL, ...steps, ...(timezone === undefined && usualGap > 2 * DAY_MS ? LONG : [])]
    .filter((interval) => offsets.every((offset) => offset % parseDuration(interval) === 0))
    .sort((a, b) => parseDuration(a) - parseDuration(b));
  const whole = fitting.filter((interval) =>
    steps.every((step) => parseDuration(interval) % parseDuration(step) === 0),
  );
  const spread = (lastTime - firstTime) / Math.min(MOST_WINDOWS, rows / times.length);
  const shortest = isTimed ? Math.max(spread, hasClock ? 0 : DAY_MS, (1 - JITTER) * usualGap) : parseDuration("1h");
  const interval = whole.find((own) => parseDuration(own) >= shortest) ?? whole.at(-1) ?? fitting.at(-1)!;
  if (timezone !== undefined && (whole.length === 0 || (1 - JITTER) * usualGap > parseDuration(interval))) {
    note(
      `the interval is ${interval}, so that windows fit the days of ${timezone}, although no whole number of rows ` +
        "falls in each; read the totals by day or longer, with --every",
    );
  }
  return interval;
}

/** The times between one device's rows. */
function gapsOf(times: readonly number[]): number[] {
  const sorted = Float64Array.from(times).sort();
  return Array.from(sorted.subarray(1), (time, index) => time - sorted[index]!).filter((gap) => gap > 0);
}

/** The step that most gaps keep, if there is one. Rows at uneven times fit any interval as well as any other. */
function stepOf(gaps: readonly number[]): string[] {
  const usual = quantile(gaps, 0.5);
  const isNear = (gap: number, step: number): boolean => Math.abs(gap - step) <= JITTER * step;
  const step = [...USUAL, ...RARE].find((length) => isNear(usual, parseDuration(length)));
  return step && gaps.filter((gap) => isNear(gap, usual)).length > gaps.length / 2 ? [step] : [];
}

/** Each device's times, from the device of each kept row. */
export function timesOf({ kept }: Findings, devices: readonly string[]): number[][] {
  return [...groupBy(kept.keys(), (row) => devices[row]).values()].map((own) => own.map((row) => kept[row]!.time));
}
