/** A workbook stores dates, times and percentages as plain numbers. Only a cell's number format tells them apart. */
import { DAY_MS } from "../../times/date-text.js";

export type NumberKind = "number" | "percent" | "date" | "moment" | "clock" | "duration";

/** The formats that ECMA-376 (part 1, 18.8.30) numbers and does not spell out, with the East Asian and Thai ones. */
const BUILT_IN: readonly [first: number, last: number, kind: NumberKind][] = [
  [9, 10, "percent"],
  [14, 17, "date"],
  [18, 21, "clock"],
  [22, 22, "moment"],
  [27, 31, "date"],
  [32, 35, "clock"],
  [36, 36, "date"],
  [45, 45, "clock"],
  [46, 46, "duration"],
  [47, 47, "clock"],
  [50, 58, "date"],
  [67, 68, "percent"],
  [71, 75, "date"],
  [76, 77, "clock"],
  [78, 78, "moment"],
];
/** Day 0 for dates from March 1900: the format counts a 29 February 1900 that never was. */
const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
/** The year 9999. */
const LAST_DAY = 2_957_003;

export function kindOfFormat(id: number, code: string | undefined): NumberKind {
  if (code === undefined) return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? "number";
  const unquoted = code.replace(/"[^"]*"|[\\_*]./g, "");
  if (/\[(h+|m+|s+)\]/i.test(unquoted)) return "duration";
  const symbols = unquoted.replace(/\[[^\]]*\]|General/gi, "").replace(/[.,]0+/g, "");
  // Some programs leave a unit unquoted, as in 0.0 kWh.
  if (/[0#?]/.test(symbols)) return symbols.includes("%") ? "percent" : "number";
  const hasClock = /[hs]/i.test(symbols);
  if (/[dy]/i.test(symbols)) return hasClock ? "moment" : "date";
  return hasClock ? "clock" : /m/i.test(symbols) ? "date" : "number";
}

/** To the second, since 08:00 is stored as a third of a day. A part that the format hides is kept. */
export function timeText(days: number, kind: NumberKind, isFrom1904: boolean): string {
  if (!(days >= 0 && days <= LAST_DAY)) return `${days} days`;
  const ms = Math.round((days * DAY_MS) / 1000) * 1000;
  const written = new Date((isFrom1904 ? EPOCH_1904 : EPOCH_1900) + ms).toISOString();
  if (kind === "duration" || (kind !== "date" && ms <= DAY_MS)) {
    return String(Math.floor(ms / 3_600_000)).padStart(2, "0") + written.slice(13, 19);
  }
  return kind === "date" && ms % DAY_MS === 0 ? written.slice(0, 10) : written.slice(0, 19).replace("T", " ");
}
