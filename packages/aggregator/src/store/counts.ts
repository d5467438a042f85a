// Keeps each device's counts for `maxReadings`. A device's row of totals is also the lock on all its counts.
import { LIMITS } from "@blindsum/core/limits";
import { union } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import { IN_LIST, type Scalar, type Sql } from "@blindsum/server/database";
import { DeviceCounts, type Run, type Totals } from "./device-counts.js";

export type WindowsToCount = Map<string, { stream: Stream; windows: Set<number> }>;

const NO_TOTALS: Totals = { runs: 0, excess: 0, rejected: 0, strikes: 0 };
const RUN_COLUMNS = { device: "text", from_win: "bigint", to_win: "bigint", readings: "bigint" } as const;
const REPLACE_RUN =
  "ON CONFLICT (device, from_win) DO UPDATE SET to_win = excluded.to_win, readings = excluded.readings";
/** A device at its limit of runs gives up this share of them at once, so that few of its commits pay for it. */
const SHARE_TO_CLOSE = 0.01;

/** Locks these devices, in id order, and reads their counts. Lock chains before this. */
export async function lockCounts(sql: Sql, wanted: WindowsToCount): Promise<Map<string, DeviceCounts>> {
  if (sql.shared) {
    // As for chains: the condition stops the update, not the lock.
    await sql.insert(
      "device_totals",
      { device: "text" },
      [...wanted.keys()].sort().map((device) => [device]),
      "ON CONFLICT (device) DO UPDATE SET runs = device_totals.runs WHERE false",
    );
  }
  return readCounts(sql, wanted);
}

export async function readCounts(sql: Sql, wanted: WindowsToCount): Promise<Map<string, DeviceCounts>> {
  if (wanted.size === 0) return new Map();
  const totals = await totalsOf(sql, [...wanted.keys()]);
  const runs = groupBy(await runsAround(sql, wanted), ({ device }) => device);
  return new Map(
    Array.from(wanted, ([device, { stream }]) => [
      device,
      new DeviceCounts(device, stream, totals.get(device) ?? NO_TOTALS, runs.get(device) ?? []),
    ]),
  );
}

export async function totalsOf(sql: Sql, devices: string[]): Promise<Map<string, Totals>> {
  const rows = await sql.all<[string, number, number, number, number]>(
    `SELECT device, runs, excess, rejected, strikes FROM device_totals WHERE device ${IN_LIST}`,
    [devices],
  );
  return new Map(
    rows.map(([device, runs, excess, rejected, strikes]) => [device, { runs, excess, rejected, strikes }]),
  );
}

/** For each stretch of wanted windows: the last run that starts before it, and those that start in it or at its end. */
async function runsAround(sql: Sql, wanted: WindowsToCount): Promise<(Run & { device: string })[]> {
  const stretches = [...wanted].flatMap(([device, { windows }]) =>
    union(
      [],
      Array.from(windows, (window) => [window, window + 1]),
    ).map((stretch) => [device, ...stretch]),
  );
  // An outer join, so that the planner goes from the stretches to the runs whatever it believes of their number.
  const rows = await sql.all<[string | null, number, number, number]>(
    `WITH wanted (id, low, high) AS (
       SELECT value ->> 0, CAST(value ->> 1 AS BIGINT), CAST(value ->> 2 AS BIGINT) FROM ${sql.itemsOfJson}
     )
     SELECT DISTINCT device, from_win, to_win, readings FROM wanted LEFT JOIN window_counts
     ON device = id AND from_win <= high AND from_win >= coalesce(
       (SELECT from_win FROM window_counts WHERE device = id AND from_win < low ORDER BY from_win DESC LIMIT 1), low)
     ORDER BY from_win`,
    [JSON.stringify(stretches)],
  );
  return rows.flatMap(([device, from, to, readings]) => (device === null ? [] : { device, from, to, readings }));
}

export async function saveCounts(sql: Sql, devices: readonly DeviceCounts[], now: number): Promise<void> {
  if (devices.length === 0) return;
  const written: Scalar[][] = [];
  const removed: Scalar[][] = [];
  for (const counts of devices) {
    const before = new Map(counts.storedRuns.map((run) => [run.from, run]));
    const runs = counts.runs();
    counts.totals.runs += runs.length - before.size;
    for (const { from, to, readings } of runs) {
      const stored = before.get(from);
      if (stored?.to !== to || stored.readings !== readings) written.push([counts.device, from, to, readings]);
      before.delete(from);
    }
    for (const from of before.keys()) removed.push([counts.device, from]);
  }
  if (removed.length > 0) {
    await sql.run(
      `DELETE FROM window_counts
       WHERE (device, from_win) IN (SELECT value ->> 0, CAST(value ->> 1 AS BIGINT) FROM ${sql.itemsOfJson})`,
      [JSON.stringify(removed)],
    );
  }
  await sql.insert("window_counts", RUN_COLUMNS, written, REPLACE_RUN);
  for (const counts of devices) if (counts.totals.runs > LIMITS.runsOfDevice) await closeRuns(sql, counts, now);

  const row = ({ runs, excess, rejected, strikes }: Totals): number[] => [runs, excess, rejected, strikes];
  await sql.insert(
    "device_totals",
    { device: "text", runs: "bigint", excess: "bigint", rejected: "bigint", strikes: "bigint" },
    devices
      .filter(({ stored, totals }) => row(stored).join() !== row(totals).join())
      .map(({ device, totals }) => [device, ...row(totals)]),
    `ON CONFLICT (device) DO UPDATE
     SET runs = excluded.runs, excess = excluded.excess, rejected = excluded.rejected, strikes = excluded.strikes`,
  );
}

/**
 * Makes one full run of a device's oldest. To forget them would let their windows count twice; this way a reading
 * that comes for one of them is excess. Where that would reach the present, those furthest ahead go instead.
 */
async function closeRuns(sql: Sql, { device, stream, totals, maxReadings }: DeviceCounts, now: number): Promise<void> {
  const count = totals.runs - Math.floor(LIMITS.runsOfDevice * (1 - SHARE_TO_CLOSE)) + 1;
  const stretchOf = async (order: "ASC" | "DESC"): Promise<[number, number]> => {
    const [row] = await sql.all<[number, number]>(
      `SELECT min(from_win), max(to_win) FROM
       (SELECT from_win, to_win FROM window_counts WHERE device = ? ORDER BY from_win ${order} LIMIT ?) AS outermost`,
      [device, count],
    );
    return row!;
  };
  const oldest = await stretchOf("ASC");
  const [from, to] = oldest[1] <= stream.windowOf(now) ? oldest : await stretchOf("DESC");
  const others = "DELETE FROM window_counts WHERE device = ? AND from_win > ? AND from_win < ?";
  totals.runs -= await sql.run(others, [device, from, to]);
  await sql.insert("window_counts", RUN_COLUMNS, [[device, from, to, maxReadings]], REPLACE_RUN);
}
