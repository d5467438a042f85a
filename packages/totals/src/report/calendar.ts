// The periods of a report: hours, days, weeks, months and years of a time zone, or stretches of one fixed length.
import { BlindsumError, quote } from "@blindsum/core/errors";
import type { Stream } from "@blindsum/core/stream";
import { parseDuration } from "@blindsum/core/support";
import { findZone, parseIsoTime } from "@blindsum/text";
import { DateTime, FixedOffsetZone, IANAZone, type Zone } from "luxon";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

type Unit = "hour" | "day" | "week" | "month" | "year";

const UNITS = new Map<string, { unit: Unit; usualMs: number }>([
  ["1h", { unit: "hour", usualMs: HOUR_MS }],
  ["1d", { unit: "day", usualMs: DAY_MS }],
  ["1w", { unit: "week", usualMs: 7 * DAY_MS }],
  ["1mo", { unit: "month", usualMs: 30.436875 * DAY_MS }],
  ["1y", { unit: "year", usualMs: 365.2425 * DAY_MS }],
]);

export class Calendar {
  /** About how long a period is. It is infinite where one period holds everything. */
  readonly usualMs: number;
  readonly #every: string;
  readonly #unit: Unit | undefined;
  readonly #zoneName: string;
  readonly #zone: Zone;

  constructor(every: string, timezone = "UTC") {
    const known = UNITS.get(every);
    this.#every = every;
    this.#unit = known?.unit;
    this.usualMs = known?.usualMs ?? lengthOf(every);
    const zone = findZone(timezone, (problem) => {
      throw new BlindsumError("bad_timezone", `the time zone ${quote(timezone)} ${problem}`);
    });
    this.#zoneName = timezone;
    this.#zone = typeof zone === "number" ? FixedOffsetZone.instance(zone) : IANAZone.create(zone);
  }

  /** The time that an option names, which is in the zone unless it has an offset. It must not cut a window. */
  edgeNamed(stream: Stream, name: string, text: string): number {
    const { ms, hasOffset } = parseIsoTime(name, text);
    const time = hasOffset ? ms : this.#firstShowing(ms);
    if (time % stream.intervalMs === 0) return time;
    const before = Math.floor(time / stream.intervalMs) * stream.intervalMs;
    throw new BlindsumError(
      "bad_period",
      `\`${name}\` would cut ${aWindowOf(stream)}; give the edge of one, such as ${this.localText(before)}`,
    );
  }

  localText(time: number): string {
    return DateTime.fromMillis(time, { zone: this.#zone }).toISO({ suppressMilliseconds: true }) ?? "";
  }

  /** The start of the period that holds the time, and then the start of each later one. */
  *edgesFrom(time: number): Generator<number, void> {
    let last: number | undefined;
    for (const edge of this.#edgesFromBefore(time)) {
      if (last !== undefined && edge > time && edge > last) yield last;
      last = edge;
    }
  }

  requireMultiple(stream: Stream): void {
    if (this.#unit || this.usualMs === Number.POSITIVE_INFINITY || this.usualMs % stream.intervalMs === 0) return;
    throw new BlindsumError(
      "bad_period",
      `a period of ${this.#every} would cut ${aWindowOf(stream)}; choose a multiple of ${stream.definition.interval}`,
    );
  }

  requireWhole(stream: Stream, edge: number): void {
    if (edge % stream.intervalMs === 0) return;
    const fitsInUtc = (edge + this.#offsetAt(edge)) % stream.intervalMs === 0 && DAY_MS % stream.intervalMs === 0;
    const remedy = `choose ${fitsInUtc ? "the time zone UTC, or " : ""}a fixed length such as ${fixedLengthFor(stream, this.usualMs)}; a stream with an interval of 15m suits every zone`;
    throw new BlindsumError(
      "bad_period",
      `in ${this.#zoneName}, the ${this.#unit} that begins at ${this.localText(edge)} would cut ${aWindowOf(stream)}; ${remedy}`,
    );
  }

  /** The first edge is at or before the time. One may repeat, where a zone has skipped a whole day. */
  *#edgesFromBefore(time: number): Generator<number, void> {
    const unit = this.#unit;
    if (!unit) {
      for (let edge = Math.floor(time / this.usualMs) * this.usualMs; ; edge += this.usualMs) yield edge;
    }
    if (unit === "hour") {
      // By the clock's own steps, so the hour that summer time repeats has two rows.
      for (let edge = time - 2 * HOUR_MS; ; ) {
        const offset = this.#offsetAt(edge);
        edge = (Math.floor((edge + offset) / HOUR_MS) + 1) * HOUR_MS - offset;
        yield edge;
      }
    }
    const first = DateTime.fromMillis(time - DAY_MS, { zone: "utc" }).startOf(unit);
    for (let periods = 0; ; periods++) yield this.#firstShowing(first.plus({ [unit]: periods }).toMillis());
  }

  /** When the zone's clocks first show this time, which is given as if in UTC. They may show it twice, or jump past it. */
  #firstShowing(clock: number): number {
    const [before, after] = [this.#offsetAt(clock - DAY_MS), this.#offsetAt(clock + DAY_MS)];
    if (before === after || this.#offsetAt(clock - before) === before) return clock - before;
    return this.#offsetAt(clock - after) === after ? clock - after : clock - before;
  }

  #offsetAt(time: number): number {
    const offset = Math.round(this.#zone.offset(time) * 60_000);
    if (!Number.isNaN(offset + time)) return offset;
    throw new BlindsumError("bad_time", "the report reaches beyond the calendar; narrow it with `from` and `to`");
  }
}

/** Refuses, before there are any rounds, a period or zone that cannot suit the stream. */
export function checkPeriod(stream: Stream, every: string, timezone?: string): void {
  const calendar = new Calendar(every, timezone);
  calendar.requireMultiple(stream);
  if (!UNITS.has(every)) return;
  // Periods may fit in winter and not in summer, or the other way round. Only the rounds can then decide.
  const year = new Date().getUTCFullYear();
  const [winter, summer] = [0, 6].map((month) => {
    const [start = 0, end = 0] = calendar.edgesFrom(Date.UTC(year, month, 15));
    return [start, end].find((edge) => edge % stream.intervalMs !== 0);
  });
  if (winter !== undefined && summer !== undefined) calendar.requireWhole(stream, winter);
}

function lengthOf(every: string): number {
  if (every === "all") return Number.POSITIVE_INFINITY;
  const ms = /^\d{1,15}(ms|[smhdw])$/.test(every) ? parseDuration(every) : 0;
  if (ms > 0 && ms <= 36_600 * DAY_MS) return ms;
  throw new BlindsumError(
    "bad_period",
    `${quote(every)} is not a period; give \`every\` as 1h, 1d, 1w, 1mo, 1y, all, or a multiple of the interval such as 30m`,
  );
}

function aWindowOf({ name, definition }: Stream): string {
  return `a ${definition.interval} window of stream ${quote(name)}`;
}

/** One that suits the stream, and is near the usual length. It is written so that it names no period of a calendar. */
function fixedLengthFor({ intervalMs, definition: { interval } }: Stream, usualMs: number): string {
  const days = Math.floor(usualMs / DAY_MS);
  const length = days > 0 && (days * DAY_MS) % intervalMs === 0 ? `${days}d` : interval;
  return { "1h": "60m", "1d": "24h", "1w": "7d" }[length] ?? length;
}
