/** Measures how a column's values move, by each device's values in time order. */
import { groupBy } from "@blindsum/core/support";
import { DAY_MS } from "../times/date-text.js";
import type { Profile } from "./profile.js";
import type { Findings } from "./profile-files.js";

export type Points = readonly { readonly row: number; readonly time: number; readonly value: number }[];

/** `keys` has the device of each kept row. Each item of a list is a series of its own. */
export function seriesOf({ cells }: Profile, { kept }: Findings, keys: readonly unknown[]): Points[] {
  const numbers = [...cells].filter(([, cell]) => typeof cell !== "string");
  return [...groupBy(numbers, ([row]) => keys[row]).values()].flatMap((own) => {
    own.sort(([a], [b]) => kept[a]!.time - kept[b]!.time || 0);
    return Array.from([own[0]![1]].flat().keys(), (item) =>
      own.map(([row, cell]) => ({ row, time: kept[row]!.time, value: Array.isArray(cell) ? cell[item]! : +cell })),
    );
  });
}

/** It is 0 where there are no values. */
export function quantile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))] ?? 0;
}

export function stepsOf(points: Points, lag = 1): { elapsed: number; from: number; to: number }[] {
  return points
    .slice(lag)
    .map(({ time, value }, index) => ({ elapsed: time - points[index]!.time, from: points[index]!.value, to: value }));
}

/** The times between rows, without those of rows that share a time. */
export function gapsOf(series: readonly Points[]): number[] {
  return series.flatMap((points) => stepsOf(points).map(({ elapsed }) => elapsed)).filter((gap) => gap > 0);
}

/** Without zeros, which a register shows while it cannot be read. */
export function registerSteps(points: Points): ReturnType<typeof stepsOf> {
  return stepsOf(points.filter(({ value }) => value !== 0));
}

export interface Motion {
  readonly rises: number;
  readonly falls: number;
  /** Falls to near zero, if they come at most about once a day. */
  readonly restarts: number;
  readonly days: number;
  /** Apart from restarts, it falls no more often than a register slips. */
  readonly isRising: boolean;
  /** It never falls, and rises by a small share of what it shows, which amounts seldom do twice in a row. */
  readonly isCreeping: boolean;
  /** It rises and falls, and each value builds on the one before. */
  readonly isWandering: boolean;
}

export function motionOf(series: readonly Points[]): Motion {
  const steps = series.flatMap(registerSteps);
  const rises = steps.filter(({ from, to }) => to > from).length;
  const falls = steps.filter(({ from, to }) => to < from).length;
  // After a restart it stays low, while after a glitch it is back at once.
  const drops = steps.filter(({ from, to }, index) => {
    const isAfterSpike = (steps[index - 1]?.from ?? Infinity) <= to;
    return to < from / 2 && !isAfterSpike && (steps[index + 1]?.to ?? -Infinity) < from;
  }).length;
  const days = steps.reduce((all, { elapsed }) => all + elapsed, 0) / DAY_MS;
  const restarts = drops <= days + series.length && drops <= rises / 4 ? drops : 0;
  const isPositive = steps.filter(({ to }) => to < 0).length <= steps.length / 100;
  const isRising = isPositive && falls - restarts <= rises / (rises < 30 ? 15 : 8);
  const isCreeping = rises > 1 && falls === 0 && steps.every(({ from, to }) => to - from < from / 100);
  // A slip is one fall, and not three in a row.
  const ebbs = steps.filter((_, end) => end > 2 && steps.slice(end - 3, end).every(({ from, to }) => to < from));
  const isWandering = isRising ? ebbs.length > 1 : falls > 1 && series.filter(wanders).length > series.length / 2;
  return { rises, falls, restarts, days, isRising, isCreeping, isWandering };
}

/** Amounts may be smooth too, but they range widely, and after a day are nearer to where they were than after half. */
function wanders(points: Points): boolean {
  const values = points.map(({ value }) => value);
  const [level, range] = [Math.abs(quantile(values, 0.5)), quantile(values, 0.95) - quantile(values, 0.05)];
  const move = (share: number, lag = 1): number => {
    const moves = stepsOf(points, lag).map(({ from, to }) => Math.abs(to - from));
    return quantile(moves.filter(Boolean), share);
  };
  if (range < level / 10) return range > Math.max(4.5 * move(0.5), 1.5 * move(0.97));
  const halfDay = Math.round(DAY_MS / 2 / quantile(gapsOf([points]), 0.5) - 0.1);
  const isSmooth = range > (range < level / 3 ? 8 : halfDay < 1 ? 50 : 20) * move(0.9);
  return isSmooth && (halfDay < 1 || move(0.5, 2 * halfDay) > move(0.5, halfDay));
}
