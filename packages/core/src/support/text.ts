// Counts, names and durations as text.
import { BlindsumError, quote } from "../errors.js";

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** Milliseconds in a text such as "15m". The grammar is part of stream version 1, so it is not a library's. */
export function parseDuration(text: string): number {
  const match = /^(\d{1,15})(ms|s|m|h|d|w)$/.exec(text);
  const ms = match ? Number(match[1]) * UNIT_MS[match[2]!]! : Number.NaN;
  if (!Number.isSafeInteger(ms)) {
    throw new BlindsumError(
      "bad_duration",
      `${quote(text)} is not a duration; write a whole number and ms, s, m, h, d or w, such as 15m`,
    );
  }
  return ms;
}

/** Such as "1 reading" or "2,500 readings". */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Control characters, and those that reorder or break a line of text. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Text that cannot steer a terminal. The escapes are also JSON's, so this is safe to apply to a line of JSON. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
