// The keyholder's answers for one view, sorted into a series of columns for each group that is shown.
import type { Round } from "@blindsum/core/stream";
import type { ReportRow } from "@blindsum/text";
import type { Bars } from "./calendar.js";
import { type Period, readRound, readRow, readTotals, type Span } from "./period.js";
import type { Cut } from "./range.js";
import type { View } from "./view.js";

/** The totals since the stream began. */
export type Running = Pick<Period, "totals" | "pruned">;

/** One group over the range, or all groups together. */
export interface Series {
  group: string | undefined;
  /** Its place among the chosen groups, which gives it its colour. */
  place: number;
  columns: Period[];
  /** The pooled rounds that lie in no one column. */
  pooled: Period[];
  /** The columns, and the pooled rounds that lie wholly in the range. */
  whole: Period;
  /** What a card shows while nothing is pointed at. */
  newest: Period;
}

export interface Frame extends Span {
  zone: string;
  bars: Bars | undefined;
  intervalMs: number;
  /** Whether a column is more than one window. */
  isCoarse: boolean;
  stepMs: number;
  /** All have the same columns. */
  series: [Series, ...Series[]];
  /** Of the only series. "later" where it takes a report of its own. */
  running: Running | "later" | undefined;
  /** Newest first, as they were published. */
  latest: { round: number; group: string | undefined; period: Period }[];
}

export interface Answers {
  /** The range's report, with its total. */
  rows: ReportRow[];
  /** The range's last window, where a column is longer. */
  newest: ReportRow[];
  latest: Round[];
}

const isColumn = ({ pooled, total }: ReportRow): boolean => !pooled && !total;

export function frameOf(view: View, { stepMs, isEverything }: Cut, answers: Answers): Frame {
  const { zone, bars, intervalMs, groups } = view;
  const fields = Object.entries(view.stream.definition.fields);
  // Every group shows the same time, so that their figures can be compared.
  const ending = answers.newest.some((row) => isColumn(row) && row.rounds > 0) ? answers.newest : answers.rows;
  const newestFrom = ending.findLast((row) => isColumn(row) && row.rounds > 0)?.from;

  const seriesOf = (group: string | undefined, place: number): Series => {
    const isOwn = (row: ReportRow): boolean => group === undefined || (row.group ?? "") === group;
    const rows = answers.rows.filter(isOwn);
    const total = rows.find((row) => row.total);
    if (!total) throw new Error("the keyholder's report has no total");
    const read = (row: ReportRow): Period => readRow(fields, row, total.groups);
    const newest = ending.find((row) => isOwn(row) && isColumn(row) && row.from === newestFrom);
    const pooled = rows.filter((row) => row.pooled);
    return {
      group,
      place,
      columns: rows.filter(isColumn).map(read),
      pooled: pooled.map(read),
      whole: read(total),
      newest: read(newest ?? (groups.length < 2 ? pooled.at(-1) : undefined) ?? rows.findLast(isColumn) ?? total),
    };
  };
  const series: Frame["series"] = [
    seriesOf(groups[0], 0),
    ...groups.slice(1).map((group, at) => seriesOf(group, at + 1)),
  ];
  const latest = answers.latest.map((round) => ({
    round: round.round,
    group: round.group,
    period: readRound(fields, round),
  }));
  const { whole } = series[0];
  // A round's `running` covers all groups, and adds a gauge's levels up.
  const last = groups.length === 0 && fields.every(([, { type }]) => type !== "gauge") && answers.latest.at(-1);
  const ofReport = isEverything ? { ...whole, pruned: view.stream.prunedBefore !== undefined } : "later";
  const running = last ? { totals: readTotals(fields, last.running), pruned: false } : ofReport;
  return {
    from: whole.from,
    to: whole.to,
    zone,
    bars,
    intervalMs,
    stepMs,
    isCoarse: stepMs > intervalMs,
    series,
    running: series.length === 1 ? running : undefined,
    latest: latest.reverse(),
  };
}

/** The index of the column that holds `time`, or -1. */
export function columnAt({ series: [{ columns }] }: Frame, time: number): number {
  return columns.findIndex(({ from, to }) => from <= time && time < to);
}
