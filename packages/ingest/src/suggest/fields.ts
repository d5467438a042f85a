/** Chooses a stream's fields, and makes counters or gauges of them where that is what their columns hold. */
import { quote } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import type { FieldDefinition } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import { listNames } from "../readings/names.js";
import { roomFor } from "./profile.js";
import { shellCommand } from "./rules.js";
import { gapsOf, type Points, quantile, registerSteps } from "./series.js";
import type { Judged, Study } from "./study.js";

export type Candidate = Judged & { readonly field: FieldDefinition };

/** A rise of this many times the usual ones is a new meter or a glitch. */
const JUMP = 100;

/** The columns that can be fields. The others are noted. */
export function findCandidates({ judged, options: { note } }: Study): Candidate[] {
  const candidates = judged
    .filter(({ name, kind }) => kind !== "none" && !(name in Object.prototype) && name.length <= 128)
    .map((column) => ({ ...column, field: column.profile.field() }))
    .filter((column): column is Candidate => column.field !== undefined)
    .slice(0, LIMITS.fieldsInStream);
  const used = new Set(candidates.map(({ name }) => name));
  const unused = judged.filter(({ name }) => !used.has(name));
  for (const [why, columns] of groupBy(unused, ({ kind, why }) => (kind === "none" ? why : ""))) {
    const names = listNames(columns.map(({ name }) => name));
    note(why ? `left out as ${why}: ${names}; if that is wrong, --column FIELD=NAME keeps one` : `left out: ${names}`);
  }
  return candidates;
}

/** Counters and gauges cannot share a stream with amounts. Registers come first, and levels if they are the most. */
export function chooseTypes(candidates: readonly Candidate[], ms: number, note: (text: string) => void): Candidate[] {
  const ofKind = (wanted: string): Candidate[] =>
    candidates.filter(({ kind, profile }) => kind === wanted && profile.isPlain);
  const [registers, levels, usage] = [ofKind("register"), ofKind("level"), ofKind("usage")];
  const isOnceAWindow = quantile(gapsOf(levels[0]?.series ?? []), 0.1) === ms;
  const isGauged = levels.length > usage.length && !isOnceAWindow && usage.every(({ isGuess }) => isGuess);
  const sampled = registers.length > 0 ? registers : isGauged ? levels : [];
  const chosen = sampled.length > 0 ? sampled : candidates;
  const typed = chosen.map((column): Candidate => {
    const { field, series, resets } = column;
    if (sampled.length === 0 || field.type !== "number") return column;
    if (sampled === levels) return { ...column, field: { ...field, type: "gauge", ...maxGap(series, 0.99, 4 * ms) } };
    const range = { max: roomFor(largestRise(series, ms)), decimals: field.decimals, ...maxGap(series, 1, 1000 * ms) };
    return { ...column, field: { type: "counter", ...range, ...(resets && { resets }) } };
  });
  for (const { name, kind, why, isGuess, field } of typed.filter(({ kind }) => kind !== "other")) {
    const what = kind === "usage" ? "an amount for each row" : `a ${kind}`;
    const notGauge = isOnceAWindow
      ? ", but it comes once in each window"
      : "; here it cannot be a gauge, so read its mean and not its sum";
    const caveat = kind === "level" && field.type !== "gauge" ? notGauge : "";
    const doubt = isGuess ? '; this is a guess, so check its "type"' : "";
    note(`${quote(name)} is a ${field.type}: it looks like ${what}, as ${why}${caveat}${doubt}`);
  }
  const rest = listNames(candidates.filter((column) => !chosen.includes(column)).map(({ name }) => name));
  const flags = shellCommand(sampled.flatMap(({ name }) => ["--ignore-column", name]));
  if (chosen.length < candidates.length)
    note(`this stream has only the ${typed[0]!.field.type}s; for one of ${rest}, run suggest again with ${flags}`);
  return typed;
}

/** Set only where the samples lie further apart than the type allows by itself. */
function maxGap(series: readonly Points[], share: number, usual: number): { maxGap?: string } {
  const longest = quantile(gapsOf(series), share);
  return longest > usual ? { maxGap: `${Math.ceil(longest / 3_600_000)}h` } : {};
}

/** The most that a device's register rose in about one interval. */
function largestRise(series: readonly Points[], interval: number): number {
  let largest = 0;
  for (const points of series) {
    const steps = registerSteps(points).map(({ elapsed, from, to }) => ({
      elapsed,
      rise: Math.max(0, to - from) / Math.max(1, elapsed / interval),
    }));
    const rises = steps.map(({ rise }) => rise).filter((rise) => rise > 0);
    const limit = JUMP * quantile(rises, 0.9);
    let sum = 0;
    let time = 0;
    for (const { elapsed, rise } of steps) {
      if (time >= interval) sum = time = 0;
      time += elapsed;
      if (rise <= limit) sum += rise;
      largest = Math.max(largest, sum);
    }
  }
  return largest;
}
