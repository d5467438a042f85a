// A report's row or a single round, read into the one form that the cards show.
import type { FieldDefinition, Round, Suspicion } from "@blindsum/core/stream";
import type { ReportRow } from "@blindsum/text";
import { readTotal, type Total, totalAt } from "./total.js";

export const MARKS = ["late", "pooled", "withheld", "suspect"] as const;
export type Mark = (typeof MARKS)[number];
export type Fields = readonly (readonly [string, FieldDefinition])[];

export interface Span {
  from: number;
  to: number;
}

/** So many of so many. */
export interface Share {
  has: number;
  of: number;
}

/** Each mark counts the rounds that bear it; `withheld`, those of the field that was withheld most. */
export interface Period extends Span, Record<Mark, number> {
  rounds: number;
  readings: number;
  /** Rounds do not name their devices, so two rounds give only bounds. */
  devices: ReportRow["devices"];
  /** The windows that have a round. A pooled round on its own counts as one of one. */
  windows: Share;
  /** The groups that have a round, of those that have one anywhere in the range. */
  groups: Share;
  /** Windows that lack some of the groups. */
  partialWindows: number;
  /** Rounds of this time have been deleted. */
  pruned: boolean;
  /** Why its suspect rounds are so, each reason once. */
  reasons: readonly Suspicion[];
  /** By field, in the order of the stream's definition. */
  totals: readonly Total[];
}

const ONE: Share = { has: 1, of: 1 };

/** A field may be named "constructor", which every object seems to have. */
function own<Value>(record: Partial<Record<string, Value>>, name: string): Value | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}

export function readTotals(fields: Fields, values: Partial<Record<string, object>>): Total[] {
  return fields.map(([name, field]) => readTotal(field, own(values, name)));
}

export function readRow(fields: Fields, row: ReportRow, groupsInRange = 0): Period {
  return {
    from: Date.parse(row.from),
    to: Date.parse(row.to),
    rounds: row.rounds,
    readings: row.readings,
    devices: row.devices,
    windows: row.pooled ? ONE : { has: row.windowsWithRounds, of: row.windows },
    groups: row.pooled ? ONE : { has: row.groups ?? 0, of: groupsInRange },
    partialWindows: row.partialWindows ?? 0,
    pruned: row.pruned === true,
    late: row.lateRounds,
    pooled: row.pooledRounds,
    withheld: Math.max(0, ...Object.values(row.withheld)),
    suspect: row.suspectRounds,
    reasons: row.reasons ?? [],
    totals: fields.map(([name, field]) => ({
      ...readTotal(field, own(row.values, name)),
      withheld: own(row.withheld, name) ?? 0,
    })),
  };
}

export function readRound(fields: Fields, round: Round): Period {
  const totals = readTotals(fields, round.values);
  return {
    from: Date.parse(round.from),
    to: Date.parse(round.to),
    rounds: 1,
    readings: round.readings,
    devices: { atLeast: round.devices, atMost: round.devices },
    windows: ONE,
    groups: ONE,
    partialWindows: 0,
    pruned: false,
    late: Number(round.late === true),
    pooled: Number(round.pooled === true),
    withheld: Number(totals.some((total) => total.withheld)),
    suspect: Number(round.suspect === true),
    reasons: round.suspect ? [round.reason ?? "range"] : [],
    // A gauge's sum over several windows is no level.
    totals: totals.map((total) =>
      round.pooled && total.level ? { ...total, level: { windows: 0, leftOut: 1 } } : total,
    ),
  };
}

/** Whether it has rounds, but not from every window and group. */
export function isIncomplete({ rounds, windows, groups, partialWindows, pruned }: Period): boolean {
  return rounds > 0 && (windows.has < windows.of || groups.has < groups.of || partialWindows > 0 || pruned);
}

/** Whether a field has a total here that leaves out some of the period's rounds. */
export function isPartial(period: Period, field: number): boolean {
  const total = totalAt(period, field);
  return total.count > 0 && (total.withheld > 0 || period.suspect > 0 || period.pruned);
}
