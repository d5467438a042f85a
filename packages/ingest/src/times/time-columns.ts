/** Finds the column, or the pair of columns, that dates the rows. */
import { DATE_PARTS, isUnnamed, listNames, looseName, wordsOf } from "../readings/names.js";
import { parseClock, parseDateText } from "./date-text.js";
import { periodStart } from "./periods.js";
import { unixUnitOf } from "./times.js";

/** "digits" spell a date or a Unix time, under a name that does not say so. */
type TimeKind = "moment" | "date" | "clock" | "digits" | "other";

/** The first values of a column tell what it is. */
const VALUES_SAMPLED = 200;
const USUAL_NAME = /^@?(date|time|datetime|timestamp|ts|epoch|unixtime|datum|zeit|uhrzeit|zeitstempel)(utc|ms|s)?$/;
const TIMELY_NAME = /(?<!up|run|life|on)time|date|day|stamp|epoch|unix|created|seen|changed|when|[^f]edat$|^(t|dt|at)$/;
const FOREIGN_NAME = /datum|zeit|fecha|tijd|tid\b|aika|czas|\bdata\b|period|start|begin|\b(from|von|yyyymmdd\w*)\b/;
const START_NAME = /start|begin|debut|inicio|inizio|anfang|\b(from|von|ab|van|de|desde|fra|od)\b/;
const END_NAME = /\b(end\w*|stop|to|bis|tot|fin|fine|hasta|til)\b/;
const UNREAD_DATE = /^(\d{4}[-/]\d\d[-/]\d\d[T ]\d|\d\d?(\.? \p{L}+\.? |[-/.]\d\d?[-/.])(19|20)\d\d\b)/u;

export class TimeColumns {
  readonly #kinds = new Map<string, Record<TimeKind, number> & { seen: number }>();

  observe(cell: unknown, column: string): void {
    let counts = this.#kinds.get(column);
    if (!counts) {
      counts = { moment: 0, date: 0, clock: 0, digits: 0, other: 0, seen: 0 };
      this.#kinds.set(column, counts);
    }
    if (counts.seen >= VALUES_SAMPLED || (typeof cell !== "string" && typeof cell !== "number") || cell === "") return;
    // A clock that is not yet set writes 0.
    if (Number(cell) === 0) return;
    counts.seen++;
    const text = String(cell);
    const kind = kindOf(periodStart(text) ?? text, looseName(column));
    // A column without a name has only its values to tell by.
    counts[kind === "digits" && isUnnamed(column) && parseDateText(text) ? "date" : kind]++;
  }

  /** Whether the column holds dates or times, be it the one that dates the rows or not. */
  isTime(column: string): boolean {
    return this.#kinds.has(column) && this.#kindOf(column) !== "other";
  }

  /** The likeliest columns, for `suggest` to propose where `choose` finds none, too many, or a date without its hour. */
  guess(): readonly string[] {
    const all = [...this.#kinds.keys()];
    const rank = (column: string): number => {
      const words = wordsOf(column);
      return 4 * Number(END_NAME.test(words)) - 2 * Number(START_NAME.test(words)) - Number(/utc|gmt/.test(words));
    };
    const best = (...kinds: TimeKind[]): string[] =>
      all
        .filter((column) => kinds.includes(this.#kindOf(column)))
        .sort((a, b) => rank(a) - rank(b))
        .slice(0, 1);
    const chosen = this.choose();
    const isChosen = typeof chosen !== "string" && chosen.length > 0;
    if (isChosen && (chosen.length > 1 || this.#kindOf(chosen[0]!) !== "date")) return chosen;
    const isSpelled = (column: string, index: number): boolean => {
      const { digits, seen } = this.#kinds.get(column)!;
      return seen > 0 && digits === seen && (FOREIGN_NAME.test(wordsOf(column)) || (index === 0 && isUnnamed(column)));
    };
    const [found = all.find(isSpelled)] = isChosen ? chosen : [...best("moment"), ...best("date")];
    const parts = findDateParts(all);
    if (found === undefined && parts.length < 2) return [];
    if (found !== undefined && this.#kindOf(found) === "moment") return [found];
    if (found === undefined && parts.length !== 3) return parts;
    const clock = best("clock");
    const date = found === undefined ? parts : [found];
    return [...date, ...(clock.length > 0 ? clock : findDateParts(all, 3).filter((part) => part !== found))];
  }

  /** No column, one, or the parts of a time from the largest down. A text says why there is no telling. */
  choose(): readonly string[] | string {
    const all = [...this.#kinds.keys()];
    const usual = all.filter((column) => USUAL_NAME.test(looseName(column)));
    const timely = all.filter((column) => this.#kindOf(column) !== "other");
    // A column called "time" is the time even if it cannot be read: an error is better than dating its rows now.
    const found = this.#pick(usual.filter((column) => timely.includes(column))) ?? this.#pick(timely);
    const clocks = timely.filter((column) => this.#kindOf(column) === "clock");
    if (found?.length === 1 && this.#kindOf(found[0]!) === "date") {
      const others = clocks.length > 0 ? clocks : all.filter((column) => this.#isUnreadClock(column, found[0]!));
      if (others.length > 0) return others.length === 1 ? [...found, ...others] : cannotTell([...found, ...others]);
    }
    if (found) return found;
    if (timely.length > clocks.length) return cannotTell(timely);
    if (["year", "month", "day"].every((part) => all.some((column) => looseName(column) === part))) {
      const parts = findDateParts(all);
      if (parts.length > 3 || clocks.length < 2) return parts.length > 3 ? parts : [...parts, ...clocks];
      return cannotTell([...parts, ...clocks]);
    }
    return usual.slice(0, 1);
  }

  #pick(columns: string[]): string[] | undefined {
    const dated = columns.filter((column) => this.#kindOf(column) !== "clock");
    return dated.length === 1 ? dated : undefined;
  }

  #isUnreadClock(column: string, date: string): boolean {
    return column !== date && /^(time|hour|zeit|uhrzeit)$/.test(looseName(column));
  }

  #kindOf(column: string): TimeKind {
    const { moment, date, clock, digits, other } = this.#kinds.get(column)!;
    if (moment + date + clock === 0 || moment + date + clock < digits + other) return "other";
    if (clock > moment + date) return "clock";
    return moment > 0 ? "moment" : "date";
  }
}

/** Whether the names of a file's time columns speak of an end, and of no start. */
export function namesEnd(columns: readonly string[]): boolean {
  return END_NAME.test(wordsOf(columns.join(" "))) && !START_NAME.test(wordsOf(columns.join(" ")));
}

/** The columns for year, month, day, hour, minute and second, as far as they follow each other from `first` on. */
function findDateParts(columns: readonly string[], first = 0): string[] {
  const found: string[] = [];
  for (const [index, part] of [...DATE_PARTS.entries()].slice(first)) {
    // "MM" is the month or the minute, whichever is due.
    const fits = (words: string): boolean => part.test(words) || (words === "mm" && (index === 1 || index === 4));
    const rest = columns.slice(index === 4 ? columns.indexOf(found.at(-1) ?? "") + 1 : 0);
    const column = rest.find((name) => !found.includes(name) && fits(wordsOf(name)));
    if (column === undefined) break;
    found.push(column);
  }
  return found;
}

function cannotTell(columns: string[]): string {
  return `the time may be in any of ${listNames(columns)}; choose with --time-column, or pass --ignore-time`;
}

function kindOf(cell: string, name: string): TimeKind {
  const isNamed = USUAL_NAME.test(name) || TIMELY_NAME.test(name);
  // Without a telling name, these are as likely a serial number, a price or a version.
  if (!isNamed && /^(\d+([.,]\d+)?|\d\d?\.\d\d?\.\d\d)$/.test(cell)) {
    return /^\d{8,}$/.test(cell) && (parseDateText(cell) || unixUnitOf(Number(cell))) ? "digits" : "other";
  }
  const isClock = /^\d\d?(:|\.\d\d\.| ?[ap]m)/i.test(cell) && parseClock(cell) !== undefined;
  if (isClock && !/date|datum|day/.test(name)) return "clock";
  const date = parseDateText(cell);
  if (date) return date.clock && (date.clock.ms > 0 || date.clock.offsetMinutes !== undefined) ? "moment" : "date";
  if (isClock) return "clock";
  // These cannot be read as they are, but must not pass for a file without times.
  if (UNREAD_DATE.test(cell)) return "moment";
  if (/^[34]\d{4}([.,]\d+)?$/.test(cell) && /date|stamp|^(day|time)$/.test(name)) return "moment";
  return /^\d+([.,]\d+)?$/.test(cell) && unixUnitOf(Number.parseInt(cell, 10)) ? "moment" : "other";
}
