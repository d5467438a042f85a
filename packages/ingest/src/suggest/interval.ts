/** Chooses a stream's interval: a multiple of the step at which the rows come, whose windows fit the zone's days. */
import { groupBy, parseDuration } from "@blindsum/core/support";
import { DAY_MS } from "../times/date-text.js";
import { gapsOf, quantile } from "./series.js";
import type { Study } from "./study.js";

const USUAL = "1s 10s 1m 5m 10m 15m 30m 1h 6h 1d".split(" ");
/** Rows come at these steps too, but they are an interval only for such rows. */
const RARE = "2s 5s 15s 20s 30s 2m 3m 4m 6m 12m 20m 45m 2h 3h 4h 8h 12h".split(" ");
/** These have no days, so they are only for rows that lie as far apart. */
const LONG = ["7d", "30d"];
/** A screen or two of totals. */
const MOST_WINDOWS = 200;
/** A logger's clock may be this much of a step early or late. */
const JITTER = 0.05;

/** The shortest that gives few windows, and most devices a reading in each. */
export function chooseInterval({ kept, deviceOf, firstTime, lastTime, rows, hasClock, clock, options }: Study): string {
  const devices = [...groupBy(kept.keys(), (row) => deviceOf[row]).values()];
  const gaps = devices.map((own) =>
    gapsOf([own.map((row) => ({ time: kept[row]!.time, value: 0, row })).sort((a, b) => a.time - b.time)]),
  );
  const steps = [...new Set(gaps.flatMap(stepOf))];
  const leastGap = (1 - JITTER) * quantile(gaps.flat(), 0.5);
  const isTimed = firstTime <= lastTime;
  const offsets = isTimed ? clock.offsetsFrom(firstTime, lastTime) : clock.offsetsFrom(Date.now(), Date.now());
  const fitting = [...USUAL, ...steps, ...(options.timezone === undefined && leastGap > 2 * DAY_MS ? LONG : [])]
    .filter((interval) => offsets.every((offset) => offset % parseDuration(interval) === 0))
    .sort((a, b) => parseDuration(a) - parseDuration(b));
  const whole = fitting.filter((own) => steps.every((step) => parseDuration(own) % parseDuration(step) === 0));
  const spread = (lastTime - firstTime) / Math.min(MOST_WINDOWS, rows / devices.length);
  const shortest = isTimed ? Math.max(spread, hasClock ? 0 : DAY_MS, leastGap) : parseDuration("1h");
  const interval = whole.find((own) => parseDuration(own) >= shortest) ?? whole.at(-1) ?? fitting.at(-1)!;
  if (options.timezone !== undefined && (whole.length === 0 || leastGap > parseDuration(interval))) {
    options.note(
      `the interval is ${interval}, so that windows fit the days of ${options.timezone}, although no whole number ` +
        "of rows falls in each; read the totals by day or longer, with --every",
    );
  }
  return interval;
}

/** The step that most gaps keep, if there is one. Rows at uneven times fit any interval as well as any other. */
function stepOf(gaps: readonly number[]): string[] {
  const usual = quantile(gaps, 0.5);
  const isNear = (gap: number, step: number): boolean => Math.abs(gap - step) <= JITTER * step;
  const step = [...USUAL, ...RARE].find((length) => isNear(usual, parseDuration(length)));
  return step && gaps.filter((gap) => isNear(gap, usual)).length > gaps.length / 2 ? [step] : [];
}
