// The stretch of time that is shown: the lengths on offer, moving and zooming, and how it is cut into columns.
import { BARS, type Bars, type Calendar, calendarOf, DAY_MS, HOUR_MS, MONTH_MS } from "./calendar.js";
import { type Range, readLength } from "./choice.js";
import type { TimeSpan } from "./period.js";
import { rowsThatFit, type View } from "./view.js";

/** A range as a report's parameters. */
export interface Cut {
  every: string;
  from: string;
  to: string;
  span: TimeSpan;
  /** The usual length of a column. */
  stepMs: number;
}

const LINE_LENGTHS = ["1s", "10s", "1m", "10m", "1h", "6h", "1d", "7d", "30d", "1y"];
/** Bars open on the second. */
const BAR_LENGTHS: Record<Bars, string[]> = {
  "1h": ["1d", "3d", "7d", "14d"],
  "1d": ["7d", "30d", "1mo", "90d", "1y"],
  "1w": ["90d", "1y", "3y"],
  "1mo": ["180d", "1y", "3y", "All"],
  "1y": ["5y", "All"],
};
const FEWEST_WINDOWS = 24;
/** The keyholder adds so many in a fraction of a second. */
const MOST_ROUNDS_AT_OPENING = 200_000;
const CLOSEST_ZOOM_WINDOWS = 4;
/** A card is 300 to 600 pixels wide, and a year has 366 days. */
const COLUMNS = { fewest: 4, mostInLine: 200, mostBars: 400 };
const SECONDS = [1, 2, 5, 10, 15, 30];
const ROUND_STEPS_MS = [
  ...SECONDS.map((seconds) => seconds * 1000),
  ...SECONDS.map((minutes) => minutes * 60_000),
  ...[1, 2, 3, 6, 12, 24, 48, 168, 336, 672].map((hours) => hours * HOUR_MS),
];

export const isoOf = (time: number): string => new Date(time).toISOString();

function lengthOf(label: string): number {
  return label.endsWith("y") ? Number.parseInt(label, 10) * 365 * DAY_MS : readLength(label.toLowerCase());
}

/** The lengths to offer, by their labels. */
export function presetsFor(intervalMs: number, bars: Bars | undefined): [string, number][] {
  const forLines = LINE_LENGTHS.filter((label) => lengthOf(label) >= FEWEST_WINDOWS * intervalMs).slice(0, 4);
  return (bars ? BAR_LENGTHS[bars] : [...forLines, "All"]).map((label) => [label, lengthOf(label)]);
}

/** In lines, a live stream opens on its recent past, and a recorded one on as much as is quick to add up. */
export function openingRange(view: Pick<View, "stream" | "extent" | "intervalMs" | "bars">, now: number): Range {
  const { stream, extent, intervalMs, bars } = view;
  const lengths = presetsFor(intervalMs, bars).map(([, ms]) => ms);
  const [shortest = Infinity, second = Infinity] = lengths;
  if (bars) return { lengthMs: second };
  if (now - extent.to <= Math.max(shortest, 60_000)) return { lengthMs: shortest };
  const roundsIn = (ms: number): number => stream.rounds * Math.min(1, ms / (extent.to - extent.from));
  return { lengthMs: lengths.findLast((ms) => roundsIn(ms) <= MOST_ROUNDS_AT_OPENING) ?? shortest };
}

/** Moves a stretch of `length` that ends at `end` into the bounds, and shortens it if it must. */
function fit(length: number, end: number, bounds: TimeSpan): TimeSpan {
  const to = Math.min(bounds.to, Math.max(end, bounds.from + length));
  return { from: Math.max(bounds.from, to - length), to };
}

function mostColumns({ stream, groups, bars }: View): number {
  const fitting = Math.floor(rowsThatFit(stream.definition) / Math.max(1, groups.length));
  return Math.max(COLUMNS.fewest, Math.min(fitting, bars ? COLUMNS.mostBars : COLUMNS.mostInLine));
}

export function cutOf(view: View): Cut {
  return view.bars ? cutIntoBars(view, view.bars) : cutIntoSteps(view);
}

function cutIntoSteps(view: View): Cut {
  const wanted = fit(view.range.lengthMs, view.range.endMs ?? Infinity, view.extent);
  const stepMs = stepFor((wanted.to - wanted.from) / mostColumns(view), view.intervalMs);
  // A point that reached past the oldest or the newest round would seem to lack windows.
  const span = {
    from: Math.max(view.extent.from, Math.floor(wanted.from / stepMs) * stepMs),
    to: Math.min(view.extent.to, Math.ceil(wanted.to / stepMs) * stepMs),
  };
  return { every: `${stepMs}ms`, from: isoOf(span.from), to: isoOf(span.to), span, stepMs };
}

function stepFor(leastMs: number, intervalMs: number): number {
  if (leastMs <= intervalMs) return intervalMs;
  const round = ROUND_STEPS_MS.find((step) => step >= leastMs && step < 3 * leastMs && step % intervalMs === 0);
  return round ?? intervalMs * 2 ** Math.ceil(Math.log2(leastMs / intervalMs));
}

/** What a range of bars is counted and moved in. */
function unitsOf(view: View, bars: Bars): Calendar {
  const { lengthMs } = view.range;
  const isMonthsOfDays = bars === "1d" && lengthMs % MONTH_MS === 0 && mostColumns(view) >= 31;
  return calendarOf(isMonthsOfDays ? "1mo" : bars, view.zone);
}

function cutIntoBars(view: View, bars: Bars): Cut {
  const { range, extent } = view;
  const { unitMs, indexOf, dateOf, startOf } = unitsOf(view, bars);
  const stepMs = BARS[bars].ms;
  const most = Math.floor((mostColumns(view) * stepMs) / unitMs);
  const units = Math.max(1, Math.min(most, Math.round(range.lengthMs / unitMs)));
  const after = (end: number): number => indexOf(end - 1) + 1;
  const { from, to } = fit(units, after(range.endMs ?? extent.to), {
    from: indexOf(extent.from),
    to: after(extent.to),
  });
  return { every: bars, from: dateOf(from), to: dateOf(to), span: { from: startOf(from), to: startOf(to) }, stepMs };
}

/** One length earlier or later. On reaching the newest round it follows again. */
export function shift(view: View, direction: -1 | 1): Range {
  const { range, extent, bars } = view;
  let endMs = fit(range.lengthMs, range.endMs ?? Infinity, extent).to + direction * range.lengthMs;
  if (bars) {
    const { indexOf, startOf } = unitsOf(view, bars);
    const { from, to } = cutOf(view).span;
    endMs = direction < 0 ? from : startOf(2 * indexOf(to) - indexOf(from));
  }
  return { lengthMs: range.lengthMs, endMs: endMs < extent.to ? endMs : undefined };
}

/** The range to show in other bars, or as lines. One that the user has moved or zoomed to stays where it is. */
export function rangeIn(view: View, bars: Bars | undefined): Range | undefined {
  const { lengthMs, endMs } = view.range;
  const isPreset = presetsFor(view.intervalMs, view.bars).some(([, ms]) => ms === lengthMs);
  if (endMs === undefined && isPreset) return undefined;
  const next = { ...view, bars };
  const { span } = cutOf(view);
  const count = bars ? (span.to - span.from) / BARS[bars].ms : COLUMNS.fewest;
  const same = zoomTo(next, span);
  if (count < 0.9 || count > mostColumns(next)) return { ...openingRange(next, 0), endMs: same.endMs };
  const isMonthsInDays = bars === "1d" && (view.bars === "1mo" || view.bars === "1y");
  return isMonthsInDays ? zoomTo({ ...view, bars: "1mo" }, span) : same;
}

export function zoomTo({ intervalMs, bars, zone }: View, { from, to }: TimeSpan): Range {
  if (bars) {
    const { unitMs, indexOf, startOf } = calendarOf(bars, zone);
    const end = indexOf(to - 1) + 1;
    return { lengthMs: (end - indexOf(from)) * unitMs, endMs: startOf(end) };
  }
  const windows = Math.max(CLOSEST_ZOOM_WINDOWS, Math.round((to - from) / intervalMs));
  const last = Math.round((from + to) / 2 / intervalMs + windows / 2);
  return { lengthMs: windows * intervalMs, endMs: last * intervalMs };
}
