/** Reads the times of one source. */
import { quote } from "@blindsum/core/errors";
import { MAX_TIME_MS } from "@blindsum/core/limits";
import type { DateOrder, ReadOptions, TimeUnit } from "../options.js";
import { AmbiguousCell, BadCell } from "../rows/row.js";
import { DAY_MS, type DateText, parseClock, parseDateText } from "./date-text.js";
import { HyphenedPeriods, parseDateOrPeriod, periodStart } from "./periods.js";
import { type Instants, WallClock } from "./zone.js";

const NUMBER = /^(-?\d{1,19})(?:[.,](\d{1,20}))?$/;
const SHIFT_TO_MS = { s: 3, ms: 0, us: -3, ns: -6 };
/** Day 0 of spreadsheets for dates from March 1900: they count a 29 February 1900 that never was. */
export const SPREADSHEET_EPOCH_MS: number = Date.UTC(1899, 11, 30);
/** As Unix seconds these lie in the 2030s, and few of them in a row end in a month, a day and an hour. */
const DATE_AND_HOUR = /^((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))([01]\d|2[0-4])$/;
const FEWEST_HOURS = 3;
const MIDNIGHT = /[T ]0?0:00(:00(\.0+)?)?$/;
const YEAR = /^\d{4}$/;

export class Times {
  /** Reads ten digits as Unix seconds, and "10:00-11:00" as a time with an offset, whatever the column shows. */
  isLiteral = false;
  /** Whether that would have changed any time so far. */
  differsFromLiteral = false;
  /** The kinds of midnight so far. Intervals that are named for their ends have 24:00, and no 00:00. */
  readonly midnights: Set<"00:00" | "24:00"> = new Set();
  readonly #options: ReadOptions;
  readonly #isLive: boolean;
  readonly #wallClock: WallClock;
  readonly #orders = new Map<string, DateOrders>();
  readonly #periods: HyphenedPeriods;
  /** By column, how many of its ten-digit times spell a date and an hour. Not one of them may fail to. */
  readonly #hours = new Map<string, number>();

  constructor(options: ReadOptions, isLive: boolean) {
    this.#options = options;
    this.#isLive = isLive;
    this.#periods = new HyphenedPeriods(isLive);
    this.#wallClock = new WallClock(options.timezone);
  }

  observe(cell: string, column: string, line: number): void {
    if (!this.#options.dateOrder && OPEN_DATE.test(cell)) this.#ordersOf(column).observe(cell, line);
    this.#periods.observe(cell, column);
    if (cell.length === 10 && !this.#isLive && this.#hours.get(column) !== -Infinity)
      this.#hours.set(column, DATE_AND_HOUR.test(cell) ? (this.#hours.get(column) ?? 0) + 1 : -Infinity);
  }

  readCell(cell: unknown, column: string): Instants {
    return this.#ofText(this.#textOf(requireFilled(cell), column), column);
  }

  /** `cells` are the parts of a time from the largest down, and `columns` has their names. */
  readParts(cells: readonly unknown[], columns: readonly string[]): Instants {
    const parts = cells.map(requireFilled).map((cell, index) => this.#partOf(cell, columns[index] ?? ""));
    return this.#ofText(joinDateParts(parts), columns[0] ?? "");
  }

  #ofText(text: string, column: string): Instants {
    // Most dates have a hyphen here, which no number has.
    const number = text[4] === "-" ? null : NUMBER.exec(text);
    let date = number && this.#options.timeUnit ? undefined : parseDateText(text);
    if (!date && !number) date = parseDateText(this.#startOf(text, periodStart(text)));
    if (date) return this.#ofDate(date, text, column);
    if (number) return this.#ofNumber(number[1]!, number[2] ?? "", text);
    throw new BadCell(
      text,
      parseClock(text)
        ? "has no date; name a date column and a time column with --time-column, or pass --ignore-time"
        : "is not a time; write it like 2026-03-01 08:00:00, or choose another column with --time-column",
    );
  }

  #textOf(cell: string, column: string): string {
    const hasHours = cell.length === 10 && !this.#options.timeUnit && (this.#hours.get(column) ?? 0) >= FEWEST_HOURS;
    const text = hasHours
      ? cell.replace(DATE_AND_HOUR, "$1 $2:00")
      : this.#startOf(cell, this.#periods.cut(cell, column));
    return this.#unlessLiteral(cell, text);
  }

  /** `start` differs from the cell where that is a period. */
  #startOf(cell: string, start = cell): string {
    if (start === cell || this.#options.times !== "end") return start;
    throw new AmbiguousCell(cell, "is a period, which is dated at its beginning; leave out --times end");
  }

  #unlessLiteral(cell: string, meant: string): string {
    this.differsFromLiteral ||= meant !== cell;
    return this.isLiteral ? cell : meant;
  }

  #partOf(cell: string, column: string): string {
    const text = this.#unlessLiteral(cell, this.#startOf(cell, this.#periods.cut(cell, column)));
    return text.length > 10 && !parseClock(text) && !parseDateText(text)
      ? this.#startOf(text, periodStart(text))
      : text;
  }

  #ofDate(date: DateText, text: string, column: string): Instants {
    const order = date.isFixed ? "ymd" : this.#options.dateOrder;
    const day = order ? date.days[order] : this.#ordersOf(column).dayOf(date, text);
    if (day === undefined) throw new BadCell(text, `is not a date in the order ${order}; check --date-order`);
    const { clock } = date;
    if (clock && clock.ms % DAY_MS === 0) this.midnights.add(clock.ms === 0 ? "00:00" : "24:00");
    if (clock?.offsetMinutes !== undefined) return [day + clock.ms - clock.offsetMinutes * 60_000];
    if (clock) return this.#ofWallTime(day + clock.ms, text);
    // Where summer time begins at midnight, the day starts an hour later.
    return [this.#wallClock.instantsOf(day)[0] ?? this.#ofWallTime(day + DAY_MS / 24, text)[0]!];
  }

  #ofWallTime(wall: number, text: string): Instants {
    const instants = this.#options.times === "end" ? this.#wallClock.endsAt(wall) : this.#wallClock.instantsOf(wall);
    if (instants.length > 0) return instants;
    throw new BadCell(
      text,
      `never was in ${this.#wallClock.name}, whose clocks went forward; ` +
        "for a logger that ignores summer time, give --timezone an offset such as UTC+1",
    );
  }

  #ofNumber(whole: string, fraction: string, text: string): Instants {
    const unit = this.#options.timeUnit ?? unixUnitOf(Number(whole));
    if (!unit) {
      throw new BadCell(
        text,
        "is not plainly a Unix time; pass --time-unit s, ms or excel (a spreadsheet's days), or --ignore-time",
      );
    }
    const ms = unit === "excel" ? spreadsheetMs(Number(`${whole}.${fraction}`)) : unixMs(whole, fraction, unit);
    if (!(Math.abs(ms) <= MAX_TIME_MS)) throw new BadCell(text, "is too far from today; check --time-unit");
    return unit === "excel" ? this.#ofWallTime(ms, text) : [ms];
  }

  #ordersOf(column: string): DateOrders {
    const orders = this.#orders.get(column) ?? new DateOrders(this.#isLive);
    this.#orders.set(column, orders);
    return orders;
  }
}

/** One text of a date, or of its year, month and day, and then of a time of day, or of its hour, minute and second. */
function joinDateParts(cells: readonly string[]): string {
  const parts = cells.map((cell) => cell.replace(/^(\d+)\.0$/, "$1"));
  const [first = "", month = "", day = "1"] = parts;
  const isSpread = YEAR.test(first) && /^(\d\d?|\p{L}{3,10})$/u.test(month);
  const spread = /^\d/.test(month) ? `${first}-${month}-${day}` : `${day} ${month} ${first}`;
  const date = isSpread ? spread : first.replace(MIDNIGHT, "");
  const clock = parts.slice(isSpread ? 3 : 1);
  if (clock.length === 0) return date;
  if (!clock.every((part) => /^\d\d?$/.test(part))) return `${date} ${clock.join(":").replace(/^\d{3}$/, "0$&")}`;
  const [hour, minute = "0", second = "0"] = clock;
  return `${date} ${hour}:${minute.padStart(2, "0")}:${second.padStart(2, "0")}`;
}

function requireFilled(cell: unknown): string {
  if ((typeof cell === "string" && cell !== "") || typeof cell === "number") return String(cell);
  throw new BadCell(cell ?? "", "is no time; fill it in, or pass --ignore-time");
}

/** The unit that puts a number between 1973 and 2286. The ranges do not touch. */
export function unixUnitOf(number: number): TimeUnit | undefined {
  const units = ["s", "ms", "us", "ns"] as const;
  return units.find((_, step) => number >= 1e8 * 1000 ** step && number < 1e10 * 1000 ** step);
}

/** Exact, since nanoseconds do not fit a double and rounding up could cross into the next window. */
function unixMs(whole: string, fraction: string, unit: keyof typeof SHIFT_TO_MS): number {
  const shift = SHIFT_TO_MS[unit];
  if (shift >= 0) return Number(whole + fraction.slice(0, shift).padEnd(shift, "0"));
  return Number(BigInt(whole) / 10n ** BigInt(-shift));
}

/** To the second, since a spreadsheet writes 08:00 as a third of a day, with as many digits as fit. */
function spreadsheetMs(days: number): number {
  return SPREADSHEET_EPOCH_MS + Math.round((days * DAY_MS) / 1000) * 1000;
}

const ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];
const OPEN_DATE = /^(?:[a-z]{3,9}\.?,? +)?\d\d?[-/.] ?\d\d?[-/.] ?\d\d/i;

/** Gathers what one column shows of the order of day, month and year. */
class DateOrders {
  readonly #isLive: boolean;
  /** The first and last day under each order that every date so far allows. */
  readonly #spans = new Map(ORDERS.map((order) => [order, { first: Infinity, last: -Infinity }]));
  /** The dates that ruled out day-first and month-first. */
  readonly #witnesses: string[] = [];
  #hasDashes = false;

  constructor(isLive: boolean) {
    this.#isLive = isLive;
  }

  observe(cell: string, line: number): void {
    const date = parseDateOrPeriod(cell);
    if (!date || date.isFixed) return;
    this.#hasDashes ||= /^\D*\d+-/.test(cell);
    for (const [order, span] of this.#spans) {
      const day = date.days[order];
      if (day === undefined) {
        this.#spans.delete(order);
        if (order !== "ymd") this.#witnesses.push(`${quote(cell)} in line ${line}`);
      } else {
        span.first = Math.min(span.first, day);
        span.last = Math.max(span.last, day);
      }
    }
  }

  dayOf(date: DateText, cell: string): number {
    const orders = this.#candidates();
    const days = new Set(orders.map((order) => date.days[order]));
    const [day] = days;
    if (days.size === 1 && day !== undefined) return day;
    if (orders.length === 0) {
      const witnesses = this.#witnesses.join(" and ");
      throw new AmbiguousCell(cell, `is in a column that mixes date orders, as ${witnesses} show; pass --date-order`);
    }
    const choices = orders.map((order) => `--date-order ${order}`).join(" or ");
    throw new AmbiguousCell(cell, `leaves the order of day, month and year open; pass ${choices}`);
  }

  /**
   * Nearly every date like 14/03/26 could also start with its year, which few loggers write. That order stays
   * in doubt only where it would bring the dates closer together, or where there is nothing to tell by.
   */
  #candidates(): DateOrder[] {
    const orders = [...this.#spans.keys()];
    const others = orders.filter((order) => order !== "ymd");
    if (others.length === orders.length || others.length === 0) return orders;
    const lengthOf = (order: DateOrder): number => this.#spans.get(order)!.last - this.#spans.get(order)!.first;
    const lead = Math.min(...others.map(lengthOf)) - lengthOf("ymd");
    return lead > 0 || (lead === 0 && (this.#hasDashes || this.#isLive)) ? orders : others;
  }
}
