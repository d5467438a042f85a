// Times in words, on the clock of the chosen zone.
import { BARS, DAY_MS, offsetMs, wallClock } from "../model/calendar.js";
import type { Frame } from "../model/frame.js";
import type { TimeSpan } from "../model/period.js";
import { plural } from "./format.js";

type Clock = Pick<Frame, "zone" | "intervalMs" | "bars">;

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

const monthOf = (date: Date): string => MONTHS[date.getUTCMonth()] ?? "";
const dayOf = (date: Date): string => `${date.getUTCDate()} ${monthOf(date)}`;
const dateOf = (date: Date): string => `${dayOf(date)} ${date.getUTCFullYear()}`;

/** No finer than `grainMs` calls for. */
function clockOf(date: Date, grainMs: number): string {
  const digits = grainMs % 60_000 === 0 ? 5 : grainMs % 1000 === 0 ? 8 : 12;
  return date.toISOString().slice(-13).slice(0, digits);
}

/** Such as " UTC+2", for a time that the zone's clocks show twice as summer time ends. */
function offsetIfRepeated(time: number, zone: string): string {
  const own = offsetMs(time, zone);
  const others = [time - DAY_MS, time + DAY_MS].map((near) => offsetMs(near, zone));
  if (!others.some((other) => other !== own && offsetMs(time + own - other, zone) === other)) return "";
  return ` UTC${own < 0 ? "-" : "+"}${clockOf(new Date(Math.abs(own)), 60_000).replace(/^0|:00$/g, "")}`;
}

/** Such as "1 Mar 2026, 08:00 – 08:15". */
export function spanText({ from, to }: TimeSpan, { zone, intervalMs }: Clock): string {
  const [start, end] = [wallClock(from, zone), wallClock(to, zone)];
  const lastDay = dateOf(end) === dateOf(start) ? "" : `${dateOf(end)}, `;
  const timeOf = (time: number): string => clockOf(wallClock(time, zone), intervalMs) + offsetIfRepeated(time, zone);
  return `${dateOf(start)}, ${timeOf(from)} – ${lastDay}${timeOf(to)}`;
}

/** Such as "1 Mar 2026 – 31 Mar 2026": the last day is included. */
export function daysText({ from, to }: TimeSpan, zone: string): string {
  return [...new Set([from, to - 1].map((time) => dateOf(wallClock(time, zone))))].join(" – ");
}

/** A column's name, such as "Mar 2026". */
export function columnText(column: TimeSpan, clock: Clock): string {
  const start = wallClock(column.from, clock.zone);
  if (clock.bars === "1d") return `${WEEKDAYS[start.getUTCDay()]} ${dateOf(start)}`;
  if (clock.bars === "1w") return daysText(column, clock.zone);
  if (clock.bars === "1mo") return `${monthOf(start)} ${start.getUTCFullYear()}`;
  return clock.bars === "1y" ? String(start.getUTCFullYear()) : spanText(column, clock);
}

/** What one column is, such as "month" or "10 windows". */
export function stepText({ bars, isCoarse, stepMs, intervalMs }: Frame): string {
  if (bars) return BARS[bars].noun;
  return isCoarse ? plural(stepMs / intervalMs, "window") : "window";
}

export function tickText(time: number, stepMs: number, zone: string): string {
  const date = wallClock(time, zone);
  // uPlot can put a day's tick an hour early where summer time changes.
  const day = new Date(date.getTime() + DAY_MS / 2);
  if (stepMs >= 28 * DAY_MS) return `${monthOf(day)} ${day.getUTCFullYear()}`;
  return stepMs >= DAY_MS || date.getTime() % DAY_MS === 0 ? dayOf(day) : clockOf(date, stepMs);
}

/** The label under the bar that starts at `time`. */
export function barText(time: number, { bars = "1d", zone }: Clock): string {
  const date = wallClock(time, zone);
  if (bars === "1y" || (bars === "1mo" && date.getUTCMonth() === 0)) return String(date.getUTCFullYear());
  return bars === "1mo" ? monthOf(date) : tickText(time, BARS[bars].ms, zone);
}
