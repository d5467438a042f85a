/** Parses dates and times of day as they are written. */
import type { DateOrder } from "../options.js";

export const DAY_MS = 86_400_000;

/** A time of day. */
export interface TimeOfDay {
  readonly ms: number;
  readonly offsetMinutes: number | undefined;
}

/** A date as written. Luxon's parsers need the format beforehand, and that is what the whole file has to tell. */
export interface DateText {
  /** Its midnight as if in UTC, for each order in which it is a real date. */
  readonly days: Readonly<Partial<Record<DateOrder, number>>>;
  /** Whether it is written in a way that has only one order. */
  readonly isFixed: boolean;
  readonly clock: TimeOfDay | undefined;
}

const LONGEST_TIME = 80;
/** As in POSIX, two-digit years run from 1969 to 2068. */
const FIRST_SHORT_YEAR = 69;
/** Written out, since Node may be built without the other languages. */
const MONTHS = [
  "january januar jänner janvier enero januari gennaio",
  "february februar février febrero februari febbraio",
  "march märz maerz mrz mars marzo maart mrt",
  "april avril abril aprile",
  "may mai mayo mei maggio",
  "june juni juin junio giugno",
  "july juli juillet julio luglio",
  "august août agosto augustus",
  "september septembre septiembre setiembre settembre",
  "october oktober octobre octubre ottobre",
  "november novembre noviembre",
  "december dezember décembre diciembre dicembre",
].map((names) => withoutAccents(names).split(" "));

const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)/;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?=$|[T _:-]|\d{4}(?:\d\d)?Z?$)/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)/;
const DAY_NAME_YEAR = /^(\d\d?)(?:\.|er| de)?[-/ ]?([a-zà-ü]{3,10})\.?,?(?: de)?[-/ ]?(\d{4}|\d\d)(?!\d)/i;
const NAME_DAY_YEAR = /^([a-zà-ü]{3,10})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4})(?!\d)/i;
const BEFORE_CLOCK = /^(?:[T_:]|-(?=\d{4}(?:\d\d)?$)|,? +(?:at +)?)/i;
const CLOCK = /^(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)?(?!\d)\s*(?:([ap])\.? ?m\.?)?\s*(.*)$/i;
const COMPACT_CLOCK = /^(\d\d)(\d\d)(?:(\d\d)(?:[.,](\d+))?)?(?!\d)()\s*(.*)$/;
const OFFSET = /^(?:Z|UTC|GMT)?(?:([+-])(\d\d?)(?::?([0-5]\d))?(?: UTC)?)?$/i;
/** Beside an offset, a zone's name adds nothing. "CET-1" means +01:00, and "10:00-11:00 CET" is a period. */
const ZONE_NAME = /^[A-Z]{3,5} ?(?=[+-]\d\d:?\d\d$)|(?<=\+\d\d:?\d\d|-\d{4}) ?(?:[A-Z]{3,5}|\(.+\))$|(?<=[\dZ])\[.+\]$/;
/** What most programs write. The general way reads it alike, at several times the cost. */
const USUAL_ISO =
  /^[12]\d{3}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3,9})?(?:Z|[+-](?:0\d|1[0-7]):[0-5]\d)?$/;

export function parseDateText(cell: string): DateText | undefined {
  if (cell.length > LONGEST_TIME) return undefined;
  if (USUAL_ISO.test(cell)) return parseUsualIso(cell);
  const text = cell.charCodeAt(0) > 57 ? cell.replace(WEEKDAY, "") : cell;
  const date = parseDate(text);
  if (!date) return undefined;
  const rest = text.slice(date.length);
  const clock = rest === "" ? undefined : parseClock(rest.replace(BEFORE_CLOCK, ""));
  if (rest !== "" && !clock) return undefined;
  const { dmy, mdy, ymd } = date.days;
  return (dmy ?? mdy ?? ymd) === undefined ? undefined : { days: date.days, isFixed: date.isFixed, clock };
}

function parseUsualIso(cell: string): DateText | undefined {
  const ymd = midnightOf(pairAt(cell, 0) * 100 + pairAt(cell, 2), pairAt(cell, 5), pairAt(cell, 8));
  if (ymd === undefined) return undefined;
  const fraction = cell[19] === "." ? pairAt(cell, 20) * 10 + (pairAt(cell, 21) % 10) : 0;
  const ms = ((pairAt(cell, 11) * 60 + pairAt(cell, 14)) * 60 + pairAt(cell, 17)) * 1000 + fraction;
  return { days: { ymd }, isFixed: true, clock: { ms, offsetMinutes: usualOffsetOf(cell) } };
}

function usualOffsetOf(cell: string): number | undefined {
  const end = cell.length;
  if (cell[end - 1] === "Z") return 0;
  const sign = cell[end - 6];
  if (sign !== "+" && sign !== "-") return undefined;
  return (sign === "-" ? -1 : 1) * (pairAt(cell, end - 5) * 60 + pairAt(cell, end - 2));
}

/** The number that two digits spell. */
function pairAt(text: string, at: number): number {
  return (text.charCodeAt(at) - 0x30) * 10 + (text.charCodeAt(at + 1) - 0x30);
}

export function parseClock(text: string): TimeOfDay | undefined {
  const match = text.length > LONGEST_TIME ? null : (CLOCK.exec(text) ?? COMPACT_CLOCK.exec(text));
  if (!match) return undefined;
  const [, hours, minutes, seconds = "0", fraction = "", half, zone = ""] = match;
  const offset = OFFSET.exec(zone) ?? (ZONE_NAME.test(zone) ? OFFSET.exec(zone.replace(ZONE_NAME, "")) : null);
  if (!offset || (minutes === undefined && !half) || Number(minutes) > 59 || Number(seconds) > 60) return undefined;
  if (half && Number(hours) > 12) return undefined;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  // A leap second stays in its minute, and a fraction is cut, so that neither crosses into the next window.
  const second = Math.min(59, Number(seconds));
  const ms = ((hour * 60 + Number(minutes ?? 0)) * 60 + second) * 1000 + Number(fraction.slice(0, 3).padEnd(3, "0"));
  const offsetMinutes = (offset[1] === "-" ? -1 : 1) * (Number(offset[2] ?? 0) * 60 + Number(offset[3] ?? 0));
  if (ms > DAY_MS || Math.abs(offsetMinutes) > 18 * 60) return undefined;
  return { ms, offsetMinutes: zone === "" ? undefined : offsetMinutes };
}

function parseDate(text: string): (Omit<DateText, "clock"> & { length: number }) | undefined {
  const fixed = (match: RegExpExecArray, year: string, month: number, day: string): ReturnType<typeof parseDate> => ({
    days: { ymd: midnight(year, month, day) },
    isFixed: true,
    length: match[0].length,
  });
  let match = YEAR_FIRST.exec(text) ?? COMPACT.exec(text);
  if (match) return fixed(match, match[1]!, Number(match[2]), match[3]!);
  match = DAY_NAME_YEAR.exec(text);
  if (match) return fixed(match, match[3]!, monthNamed(match[2]!), match[1]!);
  match = NAME_DAY_YEAR.exec(text);
  if (match) return fixed(match, match[3]!, monthNamed(match[1]!), match[2]!);
  match = YEAR_LAST.exec(text);
  if (!match) return undefined;
  const [whole, first = "", , middle = "", last = ""] = match;
  const days = {
    dmy: midnight(last, Number(middle), first),
    mdy: midnight(last, Number(first), middle),
    ymd: first.length === 2 && last.length === 2 ? midnight(first, Number(middle), last) : undefined,
  };
  return { days, isFixed: false, length: whole.length };
}

/** 0 for no month, and for the French "jui", which may be either of two. */
function monthNamed(name: string): number {
  const start = withoutAccents(name.toLowerCase());
  const fits = (names: readonly string[]): boolean => names.some((month) => month.startsWith(start));
  const first = MONTHS.findIndex(fits);
  return first === MONTHS.findLastIndex(fits) ? first + 1 : 0;
}

function withoutAccents(text: string): string {
  return text.normalize("NFD").replace(/\p{M}/gu, "");
}

function midnight(yearText: string, month: number, dayText: string): number | undefined {
  const written = Number(yearText);
  const year = yearText.length > 2 ? written : written + (written < FIRST_SHORT_YEAR ? 2000 : 1900);
  return midnightOf(year, month, Number(dayText));
}

function midnightOf(year: number, month: number, day: number): number | undefined {
  const ms = Date.UTC(year, month - 1, day);
  const isInMonth = day >= 1 && (day <= 28 || ms < Date.UTC(year, month, 1));
  return year >= 1000 && month >= 1 && month <= 12 && isInMonth ? ms : undefined;
}
