// Finds and deletes what lies wholly before a horizon, a bounded slice at a time.
import { groupBy } from "@blindsum/core/support";
import { IN_LIST, type Sql } from "@blindsum/server/database";
import { ofDevice } from "./directory.js";
import { FOLDED, KEPT } from "./parcels.js";
import { writeOff } from "./write-offs.js";

/** A stream's horizon, with the digests of the stream and its groups. */
export interface Horizon {
  streams: string[];
  window: number;
  /** When that window starts. */
  at: number;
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

/** Gives those of these chains whose newest window is unknown this one, or the newest that their stream has open. */
export async function assumeNewest(
  sql: Sql,
  chains: string[],
  { streams }: Horizon,
  window: number,
  intervalMs: number,
): Promise<void> {
  await lockExisting(sql, chains);
  const [open] = await sql.all<[number | null]>(
    `SELECT max(win) FROM parcels WHERE place IN (${KEPT}, ${FOLDED}) AND stream ${IN_LIST} AND win > ?`,
    [streams, window],
  );
  const at = (open?.[0] ?? window) * intervalMs;
  await sql.run(`UPDATE chains SET newest_at = ? WHERE id ${IN_LIST} AND newest_at IS NULL`, [at, chains]);
}

/** Deletes those of these chains that are still wholly before the horizon, and returns how many. */
export async function forgetChains(sql: Sql, candidates: string[], horizon: Horizon): Promise<number> {
  const locked = await lockExisting(sql, candidates);
  const chains = locked.filter(([_id, , , newestAt]) => newestAt !== null && newestAt < horizon.at);
  await sql.run(`DELETE FROM chains WHERE id ${IN_LIST}`, [chains.map(([id]) => id)]);
  await writeOff(
    sql,
    "lost",
    chains.map(([, device, lost]) => [device, lost]),
  );
  return chains.length;
}

/** Takes the chain that each device has just begun. These rows are locked in the order of their devices. */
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
