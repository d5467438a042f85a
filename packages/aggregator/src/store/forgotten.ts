// Finds and deletes what lies wholly before a horizon, a bounded slice at a time.
import { groupBy } from "@blindsum/core/support";
import { IN_LIST, type Sql } from "./database.js";
import { ofDevice } from "./directory.js";
import { ASIDE, HELD_PLACES, IS_HELD, IS_OPEN, OPEN_PLACES } from "./schema.js";
import { lockSegments } from "./segments.js";
import { deleteSegments, lockTallies } from "./tallies.js";
import { writeOff } from "./write-offs.js";

/** A stream's horizon, with the digests of the stream and its groups. */
export interface Horizon {
  streams: string[];
  window: number;
  /** When that window starts. */
  at: number;
}

/** Segments of an accepted round keep its seq as their place, so none of them is here. */
const HELD_OR_ASIDE = `IN (${[ASIDE, ...HELD_PLACES].join()})`;

export async function heldBefore(sql: Sql, { streams, window }: Horizon, limit: number): Promise<number[]> {
  const text = `SELECT id FROM segments WHERE place ${HELD_OR_ASIDE} AND stream ${IN_LIST} AND win < ? LIMIT ?`;
  return (await sql.all<[number]>(text, [streams, window, limit])).flat();
}

/** Deletes those of these segments that are still held or set aside, and returns how many readings they had. */
export async function expireHeld(sql: Sql, ids: number[]): Promise<number> {
  await lockSegments(sql, ids);
  await lockTallies(sql);
  const rows = await sql.all<[number, string, number]>(
    `SELECT id, device, to_number - from_number FROM segments WHERE id ${IN_LIST} AND place + 0 ${HELD_OR_ASIDE}`,
    [ids],
  );
  await deleteSegments(
    sql,
    rows.map(([id]) => id),
  );
  await writeOff(
    sql,
    "expired",
    rows.map(([, device, readings]) => [device, readings]),
  );
  return rows.reduce((all, [, , readings]) => all + readings, 0);
}

/** The chains of a slice whose newest window is unknown, or starts before `at` while their device has begun another. */
export function oldChains(
  sql: Sql,
  after: string,
  last: string,
  at: number,
): Promise<[chain: string, stream: string, newestAt: number | null][]> {
  return sql.all(
    `SELECT id, ${ofDevice("stream")}, newest_at FROM chains WHERE id > ? AND id <= ? AND (newest_at IS NULL
       OR newest_at < ? AND id <> (SELECT chain FROM newest_chains WHERE newest_chains.device = chains.device))`,
    [after, last, at],
  );
}

function lockExisting(sql: Sql, chains: string[]): Promise<[string, string, number, number | null][]> {
  return sql.all(
    `SELECT id, device, lost, newest_at FROM chains WHERE id ${IN_LIST}
     ORDER BY id ${sql.shared ? "FOR UPDATE" : ""}`,
    [chains],
  );
}

/** Gives those of these chains whose newest window is unknown this one, or that of their newest held segment. */
export async function assumeNewest(sql: Sql, chains: string[], window: number, intervalMs: number): Promise<void> {
  await lockExisting(sql, chains);
  const held = `SELECT max(win) FROM segments WHERE chain = chains.id AND ${IS_HELD} AND win + 0 > CAST(? AS BIGINT)`;
  await sql.run(`UPDATE chains SET newest_at = coalesce((${held}), ?) * ? WHERE id ${IN_LIST} AND newest_at IS NULL`, [
    window,
    window,
    intervalMs,
    chains,
  ]);
}

/** Deletes those of these chains that are still wholly before the horizon, and returns how many. */
export async function forgetChains(sql: Sql, candidates: string[], horizon: Horizon): Promise<number> {
  const locked = await lockExisting(sql, candidates);
  const needed = await chainsWithSegments(sql, horizon);
  const chains = locked.filter(([id, , , newestAt]) => newestAt !== null && newestAt < horizon.at && !needed.has(id));
  await sql.run(`DELETE FROM chains WHERE id ${IN_LIST}`, [chains.map(([id]) => id)]);
  await writeOff(
    sql,
    "lost",
    chains.map(([, device, lost]) => [device, lost]),
  );
  return chains.length;
}

/** A chain's row is the lock on its segments, so it stays while one of them may yet be sealed, or sealed again. */
async function chainsWithSegments(sql: Sql, { streams, window }: Horizon): Promise<Set<string>> {
  const sealed = `(SELECT seq, stream AS of_stream FROM rounds WHERE state = 'sealed' AND stream ${IN_LIST}) AS sealed`;
  const rows = await sql.all<[string]>(
    `SELECT chain FROM segments WHERE place IN (${[ASIDE, ...OPEN_PLACES].join()}) AND stream ${IN_LIST} AND win < ?
     UNION SELECT chain FROM ${sql.eachOf(sealed, "segments", "place = seq AND stream = of_stream AND win < ?")}`,
    [streams, window, streams, window],
  );
  return new Set(rows.flat());
}

/** Takes the chain that each device has just begun. These rows are locked last, in the order of their devices. */
export function saveNewestChains(sql: Sql, begun: Map<string, string>): Promise<void> {
  return sql.insert(
    "newest_chains",
    { device: "text", chain: "text" },
    [...begun].sort(),
    "ON CONFLICT (device) DO UPDATE SET chain = excluded.chain",
  );
}

/** For the devices of a slice that have counts for `maxReadings`: where their oldest run of windows ends. */
export function oldestRuns(
  sql: Sql,
  after: string,
  last: string,
): Promise<[device: string, stream: string, end: number][]> {
  return sql.all(
    `SELECT device, ${ofDevice("stream")},
       (SELECT to_win FROM window_counts WHERE window_counts.device = device_totals.device ORDER BY from_win LIMIT 1)
     FROM device_totals WHERE device > ? AND device <= ? AND runs > 0`,
    [after, last],
  );
}

/** Deletes up to `limit` of these devices' runs that end before the horizon, and returns how many. */
export async function forgetRuns(sql: Sql, devices: string[], { window }: Horizon, limit: number): Promise<number> {
  if (sql.shared)
    await sql.all(`SELECT 1 FROM device_totals WHERE device ${IN_LIST} ORDER BY device FOR UPDATE`, [devices]);
  const deleted = await sql.all<[string]>(
    `DELETE FROM window_counts WHERE (device, from_win) IN
       (SELECT device, from_win FROM window_counts WHERE device ${IN_LIST} AND from_win < ? AND to_win <= ? LIMIT ?)
     RETURNING device`,
    [devices, window, window, limit],
  );
  await sql.runEach(
    "UPDATE device_totals SET runs = runs - ? WHERE device = ?",
    Array.from(
      groupBy(deleted, ([device]) => device),
      ([device, runs]) => [runs.length, device],
    ),
  );
  return deleted.length;
}

/** Deletes up to `limit` each of the timers and the marks of empty windows before the horizon, and returns how many. */
export async function forgetWindows(sql: Sql, { streams, window }: Horizon, limit: number): Promise<number> {
  await lockTallies(sql);
  let deleted = 0;
  for (const table of ["hold_timers", "full_windows"]) {
    const open = `SELECT 1 FROM segments WHERE ${IS_OPEN} AND stream = ${table}.stream AND win = ${table}.win LIMIT 1`;
    const some = `SELECT stream, win FROM ${table} WHERE stream ${IN_LIST} AND win < ? AND (${open}) IS NULL LIMIT ?`;
    deleted += await sql.run(`DELETE FROM ${table} WHERE (stream, win) IN (${some})`, [streams, window, limit]);
  }
  return deleted;
}
