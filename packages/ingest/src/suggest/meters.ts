/** Turns `number` fields into counters or gauges where that is what they hold. */

import { quote } from "@blindsum/core/errors";
import type { FieldDefinition } from "@blindsum/core/stream";
import { parseDuration } from "@blindsum/core/support";
import { listNames } from "../readings/names.js";
import { roomFor } from "./profile.js";
import { quantile, registerSteps, type Sample, stepsOf, type Verdict } from "./series.js";
import { shellCommand } from "./shell.js";

export interface Candidate {
  readonly name: string;
  readonly field: FieldDefinition;
  readonly series: Sample[][];
  /** Only for numbers that have times. */
  readonly verdict: Verdict | undefined;
}

/** A rise of this many times the usual ones is a new meter or a glitch. */
const JUMP = 100;

export function chooseTypes(
  candidates: readonly Candidate[],
  interval: string,
  note: (text: string) => void,
): [string, FieldDefinition][] {
  const ofKind = (kind: Verdict["kind"]): Candidate[] => candidates.filter(({ verdict }) => verdict?.kind === kind);
  const registers = ofKind("register");
  const levels = ofKind("level");
  const gaps =
    (registers[0] ?? levels[0] ?? candidates[0])?.series.flatMap(stepsOf).map(({ elapsed }) => elapsed) ?? [];
  const ms = parseDuration(interval);
  const isOnceAWindow = quantile(gaps, 0.1) === ms;
  const usage = ofKind("usage");
  const isGauged = levels.length > usage.length && !isOnceAWindow && usage.every(({ verdict }) => verdict?.isGuess);
  const sampled = registers.length > 0 ? registers : isGauged ? levels : [];
  const chosen = sampled.length > 0 ? sampled : candidates;
  const type = registers.length > 0 ? "counter" : isGauged ? "gauge" : "number";

  for (const { name, verdict } of chosen) {
    if (!verdict) continue;
    const what = verdict.kind === "usage" ? "an amount for each row" : `a ${verdict.kind}`;
    const caveat = verdict.kind === "level" && type === "number" ? levelCaveat(isOnceAWindow) : "";
    const doubt = verdict.isGuess ? '; this is a guess, so check its "type"' : "";
    note(`${quote(name)} is a ${type}: it looks like ${what}, as ${verdict.why}${caveat}${doubt}`);
  }
  const rest = candidates.filter((candidate) => !chosen.includes(candidate)).map(({ name }) => name);
  if (rest.length > 0) {
    const flags = shellCommand(sampled.flatMap(({ name }) => ["--ignore-column", name]));
    note(`this stream has only the ${type}s; for one of ${listNames(rest)}, run suggest again with ${flags}`);
  }
  return chosen.map(({ name, field, series, verdict }): [string, FieldDefinition] => {
    if (type === "number" || field.type !== "number") return [name, field];
    const { min, max, decimals } = field;
    if (type === "gauge") return [name, { type, min, max, decimals, ...maxGap(series, 0.99, 4 * ms) }];
    const resets = verdict?.resets ? { resets: true } : {};
    return [
      name,
      { type, max: roomFor(largestRise(series, ms)), decimals, ...maxGap(series, 1, 1000 * ms), ...resets },
    ];
  });
}

function levelCaveat(isOnceAWindow: boolean): string {
  return isOnceAWindow
    ? ", but it comes once in each window"
    : "; beside amounts it cannot be a gauge, so read its mean and not its sum";
}

/** Set only where the samples lie further apart than the type allows by itself. */
function maxGap(series: readonly Sample[][], share: number, usual: number): { maxGap?: string } {
  const gaps = series.flatMap(stepsOf).map(({ elapsed }) => elapsed);
  const longest = quantile(gaps, share);
  return longest > usual ? { maxGap: `${Math.ceil(longest / 3_600_000)}h` } : {};
}

/** The most that a device's register rose in about one interval. */
function largestRise(series: readonly Sample[][], interval: number): number {
  let largest = 0;
  for (const samples of series) {
    const steps = registerSteps(samples).map(({ elapsed, from, to }) => ({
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
