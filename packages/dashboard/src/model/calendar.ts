// Just enough of a time zone's calendar to name a range and label a chart. The keyholder finds each period's edges.

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
const YEAR_MS = 365.25 * DAY_MS;

/** The periods that a bar can stand for, by their names in a report, with their usual lengths. */
export const BARS = {
  "1h": { noun: "hour", ms: HOUR_MS },
  "1d": { noun: "day", ms: DAY_MS },
  "1w": { noun: "week", ms: 7 * DAY_MS },
  "1mo": { noun: "month", ms: YEAR_MS / 12 },
  "1y": { noun: "year", ms: YEAR_MS },
};
export type Bars = keyof typeof BARS;

/** A length of so many usual months stands for as many months of the calendar. */
export const MONTH_MS: number = BARS["1mo"].ms;

/** 1 January 1970 was a Thursday, and a week starts on Monday. */
const DAYS_SINCE_MONDAY = 3;
const offsetFormats = new Map<string, Intl.DateTimeFormat>();

export function offsetMs(time: number, zone: string): number {
  const format =
    offsetFormats.get(zone) ?? new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" });
  offsetFormats.set(zone, format);
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(.)(\d+):(\d+):?(\d+)?/.exec(format.format(time)) ?? [];
  return (sign === "+" ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

export function isZone(zone: string): boolean {
  try {
    return Number.isFinite(offsetMs(0, zone));
  } catch {
    return false;
  }
}

/** A date whose UTC fields read as the zone's clock does. */
export function wallClock(time: number, zone: string): Date {
  return new Date(time + offsetMs(time, zone));
}

/** Numbers a zone's days, weeks, months or years. */
export interface Calendar {
  unitMs: number;
  indexOf(time: number): number;
  /** The first day of that unit, such as "2026-03-01". */
  dateOf(index: number): string;
  startOf(index: number): number;
}

/** A range of hours is counted in whole days. */
export function calendarOf(bars: Bars, zone: string): Calendar {
  const unitMs = Math.max(DAY_MS, BARS[bars].ms);
  const months = bars === "1mo" ? 1 : bars === "1y" ? 12 : 0;
  const leadMs = bars === "1w" ? DAYS_SINCE_MONDAY * DAY_MS : 0;
  const wallStartOf = (index: number): number => (months ? Date.UTC(1970, index * months) : index * unitMs - leadMs);
  return {
    unitMs,
    indexOf(time) {
      const wall = wallClock(time, zone);
      if (!months) return Math.floor((wall.getTime() + leadMs) / unitMs);
      return Math.floor((12 * (wall.getUTCFullYear() - 1970) + wall.getUTCMonth()) / months);
    },
    dateOf: (index) => new Date(wallStartOf(index)).toISOString().slice(0, 10),
    startOf(index) {
      const wall = wallStartOf(index);
      // Where summer time changes, a midnight can come twice, or be skipped.
      const guesses = [wall - DAY_MS, wall + DAY_MS].map((near) => wall - offsetMs(near, zone));
      return Math.min(...guesses.filter((time) => time + offsetMs(time, zone) >= wall));
    },
  };
}
