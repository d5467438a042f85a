// The dates and times with which a subscriber asks for totals.
import { BlindsumError, quote } from "@blindsum/core/errors";

const ISO_TIME = /^((?:\d{4}|[+-]\d{6})-\d\d)(-\d\d)?(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,3})?)?(Z|[+-]\d\d:\d\d)?)?$/;

export interface IsoTime {
  /** Unix milliseconds. A time without an offset is read as UTC. */
  ms: number;
  hasOffset: boolean;
}

/** Takes a month, a date, or a date and time. `name` is that of the option, for the message. */
export function parseIsoTime(name: string, text: string): IsoTime {
  const [, month, day = "-01", minutes = "00:00", seconds = ":00", offset] = ISO_TIME.exec(text) ?? [];
  const ms = Date.parse(`${month}${day}T${minutes}${seconds}${offset ?? "Z"}`);
  // Date.parse takes 30 February for a day in March.
  const isInCalendar = new Date(`${month}${day}T00:00Z`).getUTCDate() === -Number(day);
  if (month && isInCalendar && !Number.isNaN(ms)) return { ms, hasOffset: offset !== undefined };
  throw new BlindsumError(
    "bad_time",
    `\`${name}\` is ${quote(text)}, which is no date or time; write it as 2025-03-30, 2025-03-30T14:00 or 2025-03-30T14:00Z`,
  );
}
