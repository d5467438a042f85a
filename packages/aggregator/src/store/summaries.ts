import { IN_LIST, type Sql } from "./database.js";
import { ASIDE, ASIDE_IN_ROUND, IS_HELD, IS_PENDING } from "./schema.js";

// Counts for `status` and the metrics.

export interface SetAside {
  /** A stable code, such as "revoked" or "too_many_segments". */
  reason: string;
  /** Accepted rounds that are set aside whole; 0 for loose segments. */
  rounds: number;
  segments: number;
  readings: number;
}

export interface Unreleased {
  rounds: number;
  readings: number;
  oldestSealedAt: number | null;
}

export async function setAsideOf(sql: Sql, streams: string[]): Promise<SetAside[]> {
  const rows = await sql.all<[string, number, number, number]>(
    `SELECT reason, 0, sum(segments), sum(readings) FROM tallies
     WHERE place = ${ASIDE} AND stream ${IN_LIST} GROUP BY reason
     UNION ALL
     SELECT reason, count(*), sum(segments), sum(readings) FROM rounds
     WHERE state = 'aside' AND stream ${IN_LIST} GROUP BY reason
     ORDER BY 1, 2`,
    [streams, streams],
  );
  return rows.map(([reason, rounds, segments, readings]) => ({ reason, rounds, segments, readings }));
}

export async function unreleasedOf(sql: Sql, streams: string[]): Promise<Unreleased> {
  const [row] = await sql.all<[number, number, number | null]>(
    `SELECT count(*), coalesce(sum(readings), 0), min(sealed_at) FROM rounds WHERE ${IS_PENDING} AND stream ${IN_LIST}`,
    [streams],
  );
  return { rounds: row![0], readings: row![1], oldestSealedAt: row![2] };
}

export interface Members {
  /** Enrolled and not revoked. */
  devices: number;
  revoked: number;
}

/** By digest, of those that have any. */
export async function membersOf(sql: Sql, streams: string[]): Promise<Map<string, Members>> {
  const rows = await sql.all<[string, number, number]>(
    `SELECT stream, count(*), sum(revoked) FROM devices WHERE stream ${IN_LIST} GROUP BY stream`,
    [streams],
  );
  return new Map(rows.map(([stream, all, revoked]) => [stream, { devices: all - revoked, revoked }]));
}

export async function devicesSetAsideOf(sql: Sql, streams: string[]): Promise<string[]> {
  const rows = await sql.all<[string]>(
    `SELECT device FROM tallies WHERE place = ${ASIDE} AND stream ${IN_LIST}
     GROUP BY device ORDER BY sum(segments) DESC, device LIMIT 10`,
    [streams],
  );
  return rows.map(([device]) => device);
}

/** As of the sealer's last pass. */
export async function heldSegmentsOf(sql: Sql, streams: string[]): Promise<number> {
  const [row] = await sql.all<[number]>(
    `SELECT coalesce(sum(segments), 0) FROM tallies WHERE stream ${IN_LIST} AND ${IS_HELD} AND place <> ${ASIDE_IN_ROUND}`,
    [streams],
  );
  return row?.[0] ?? 0;
}

/** What these devices have set aside, loose or in rounds. */
export async function setAsideOfDevices(
  sql: Sql,
  devices: string[],
): Promise<{ device: string; reason: string; segments: number; readings: number }[]> {
  const rows = await sql.all<[string, string, number, number]>(
    `SELECT device, reason, sum(segments), sum(readings) FROM tallies
     WHERE device ${IN_LIST} AND place IN (${ASIDE}, ${ASIDE_IN_ROUND}) GROUP BY device, reason ORDER BY reason`,
    [devices],
  );
  return rows.map(([device, reason, segments, readings]) => ({ device, reason, segments, readings }));
}

/** Ten at most. */
export async function devicesWithSetAside(sql: Sql, streams: string[], segments: number): Promise<string[]> {
  const rows = await sql.all<[string]>(
    `SELECT device FROM tallies WHERE stream ${IN_LIST} AND place IN (${ASIDE}, ${ASIDE_IN_ROUND})
     GROUP BY device HAVING sum(segments) >= ? ORDER BY device LIMIT 10`,
    [streams, segments],
  );
  return rows.map(([device]) => device);
}
