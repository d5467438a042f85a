// What the user has chosen to see. It is kept after the "#" of the address, so it survives a reload and can be shared.
import { parseDuration } from "@blindsum/core/support";
import { BARS, type Bars, DAY_MS, HOUR_MS, isZone, MONTH_MS } from "./calendar.js";

/** As many as colours can tell apart. */
export const MOST_GROUPS = 8;

/** A stretch of time. Without an end of its own it follows the newest round, whatever the clock says. */
export interface Range {
  lengthMs: number;
  endMs?: number | undefined;
}

export interface Choice {
  stream?: string | undefined;
  /** None means all, added up. "" stands for the devices that have no group. */
  groups: readonly string[];
  /** Without it, charts are lines. */
  bars?: Bars | undefined;
  zone: string;
  range?: Range | undefined;
  /** The card that is open to full width. */
  open?: string | undefined;
  /** What each card's own control is set to, by the card's key. */
  settings: ReadonlyMap<string, string>;
}

const SETTING = "card.";
const UNITS = Object.entries({ mo: MONTH_MS, d: DAY_MS, h: HOUR_MS, m: 60_000, s: 1000 });

/** Anyone can edit an address, so what makes no sense is left out. */
export function readChoice(fragment: string): Choice {
  const saved = new URLSearchParams(fragment);
  const [every, zone] = [saved.get("every") ?? "", saved.get("zone") ?? "UTC"];
  const lengthMs = readLength(saved.get("range") ?? "");
  return {
    stream: saved.get("stream") ?? undefined,
    groups: [...new Set(saved.getAll("group"))].slice(0, MOST_GROUPS),
    bars: Object.hasOwn(BARS, every) ? (every as Bars) : undefined,
    zone: isZone(zone) ? zone : "UTC",
    range: lengthMs > 0 ? { lengthMs, endMs: Date.parse(saved.get("to") ?? "") || undefined } : undefined,
    open: saved.get("open") ?? undefined,
    settings: new Map(
      [...saved].flatMap(([name, value]) => (name.startsWith(SETTING) ? [[name.slice(SETTING.length), value]] : [])),
    ),
  };
}

/** What to tell of a zone or a period that `readChoice` leaves out, since the totals shown depend on both. */
export function faultOfChoice({ zone, bars }: Choice, fragment: string): string {
  const saved = new URLSearchParams(fragment);
  if ((saved.get("zone") ?? zone) !== zone)
    return "The address names no known time zone, so this is UTC. Choose one below.";
  return saved.has("every") && !bars ? "The address names no known period, so these are lines. Choose one below." : "";
}

export function writeChoice({ stream, groups, bars, zone, range, open, settings }: Choice): string {
  const entries = [
    ["stream", stream],
    ...groups.map((group) => ["group", group]),
    ["every", bars],
    ["zone", zone === "UTC" ? undefined : zone],
    ["range", range && writeLength(range.lengthMs)],
    ["to", range?.endMs === undefined ? undefined : new Date(range.endMs).toISOString()],
    ["open", open],
    ...[...settings].map(([key, value]) => [SETTING + key, value]),
  ];
  const given = entries.filter((entry): entry is string[] => entry[1] !== undefined);
  return String(new URLSearchParams(given)).replaceAll("%2F", "/").replaceAll("%3A", ":");
}

/** 0 where it makes no sense. */
export function readLength(text: string): number {
  if (/^\d{1,4}mo$/.test(text)) return Number.parseInt(text, 10) * MONTH_MS;
  try {
    return text === "all" ? Infinity : parseDuration(text);
  } catch {
    return 0;
  }
}

function writeLength(ms: number): string {
  if (ms === Infinity) return "all";
  const [unit, unitMs] = UNITS.find(([, unitMs]) => ms % unitMs === 0) ?? ["ms", 1];
  return `${ms / unitMs}${unit}`;
}
