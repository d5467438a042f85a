// Finds and counts held segments, each query at a cost that follows its answer and not all that is held.
import { IN_LIST, type Sql, type Value } from "./database.js";
import { asJson, IN_WINDOW, segmentIds, someSegmentIds, type WindowOf, wantedWindows } from "./per-window.js";
import { FUTURE, HELD_PLACES, IS_HELD, IS_OPEN, LIVE, POOLABLE, WAITING } from "./schema.js";
import type { LiveWindows } from "./windows.js";

export interface Amount {
  segments: number;
  readings: number;
}

export interface DeviceAmount extends Amount {
  device: string;
  stream: string;
}

const IN_HELD_PLACE = `place IN (${HELD_PLACES.join()})`;
const LACKS_DEVICES = `place IN (${WAITING}, ${POOLABLE})`;

/**
 * What each device has held, in parts that are to be added up: its tallies, and corrections for the live windows that
 * the sealer has not sorted yet. They are one statement, so that a segment which moves meanwhile counts once.
 */
export async function heldByDevice(
  sql: Sql,
  live: LiveWindows,
  of: { devices: string[] } | { streams: string[] },
): Promise<(DeviceAmount & { isFuture: boolean })[]> {
  const amount = (sign: string, condition: string): string =>
    `${sign}count(*), ${sign}sum(to_number - from_number)
     FROM ${sql.eachOf(wantedWindows(sql), "segments", `${condition} AND ${IN_WINDOW}`)} GROUP BY 1, 2`;
  const rows = await sql.all<[string, string, number, number, number]>(
    `SELECT device, stream, CASE place WHEN ${FUTURE} THEN 1 ELSE 0 END, segments, readings FROM tallies
     WHERE ${"devices" in of ? "device" : "stream"} ${IN_LIST} AND ${IN_HELD_PLACE}
     UNION ALL SELECT device, stream, 0, ${amount("", `place = ${LIVE}`)}
     UNION ALL SELECT device, stream, 1, ${amount("", `place = ${LIVE}`)}
     UNION ALL SELECT device, stream, 0, ${amount("-", LACKS_DEVICES)}`,
    [
      "devices" in of ? of.devices : of.streams,
      ...[live.short, live.future, [...live.enough, ...live.full]].map(asJson),
    ],
  );
  return rows.map(([device, stream, future, segments, readings]) => {
    return { device, stream, isFuture: future === 1, segments, readings };
  });
}

export async function poolableByDevice(sql: Sql, streams: string[]): Promise<DeviceAmount[]> {
  const rows = await sql.all<[string, string, number, number]>(
    `SELECT device, stream, segments, readings FROM tallies WHERE stream ${IN_LIST} AND place = ${POOLABLE} ORDER BY device`,
    [streams],
  );
  return rows.map(([device, stream, segments, readings]) => ({ device, stream, segments, readings }));
}

export function devicesOverLimit(
  sql: Sql,
  maxSegments: number,
  maxChains: number,
): Promise<[device: string, stream: string][]> {
  return sql.all(
    `SELECT device, min(stream) FROM tallies WHERE ${IN_HELD_PLACE} GROUP BY device
     HAVING sum(segments) > ? OR (SELECT chains FROM held_chains WHERE held_chains.device = tallies.device) > ?`,
    [maxSegments, maxChains],
  );
}

export async function holdingsOf(sql: Sql, device: string): Promise<{ segments: number; chains: number }> {
  const [row] = await sql.all<[number | null, number | null]>(
    `SELECT sum(segments), (SELECT chains FROM held_chains WHERE device = ?) FROM tallies
     WHERE device = ? AND ${IN_HELD_PLACE}`,
    [device, device],
  );
  return { segments: row?.[0] ?? 0, chains: row?.[1] ?? 0 };
}

/** A device's oldest segments in these held places. */
export async function oldestHeld(
  sql: Sql,
  device: string,
  places: number[],
  limit: number,
): Promise<{ id: number; chain: string }[]> {
  let rows: [number, string][] = [];
  for (const place of places) {
    const oldest = `SELECT id, chain FROM segments WHERE ${IS_HELD} AND device = ? AND place = ? ORDER BY id LIMIT ?`;
    rows = rows.concat(await sql.all<[number, string]>(oldest, [device, place, limit]));
  }
  return rows
    .sort(([a], [b]) => a - b)
    .slice(0, limit)
    .map(([id, chain]) => ({ id, chain }));
}

async function idsWhere(sql: Sql, condition: string, values: Value[]): Promise<number[]> {
  return (await sql.all<[number]>(`SELECT id FROM segments WHERE ${condition}`, values)).map(([id]) => id);
}

export function heldOfChains(sql: Sql, chains: string[], limit: number): Promise<number[]> {
  return idsWhere(sql, `chain ${IN_LIST} AND ${IS_HELD} LIMIT ?`, [chains, limit]);
}

export function poolableOfDevices(sql: Sql, devices: string[]): Promise<number[]> {
  return idsWhere(sql, `${IS_HELD} AND device ${IN_LIST} AND place = ${POOLABLE}`, [devices]);
}

export function waitingIn(sql: Sql, windows: WindowOf[]): Promise<number[]> {
  return segmentIds(sql, windows, `place = ${WAITING} AND ${IN_WINDOW}`);
}

/** Held for lack of devices in windows that have filled since. */
export function heldInFilled(sql: Sql, filled: WindowOf[], limit: number): Promise<number[]> {
  return someSegmentIds(sql, filled, `${LACKS_DEVICES} AND ${IN_WINDOW}`, limit);
}

// Each of these takes the last window of some streams that is not dated too far ahead.

/** Held as dated ahead, though their window has come. */
export function noLongerAhead(sql: Sql, last: WindowOf[], limit: number): Promise<number[]> {
  return someSegmentIds(sql, last, `place = ${FUTURE} AND stream = of_stream AND win <= of_win`, limit);
}

/** Held for lack of devices, though they lie ahead since the clock was set back. */
export function aheadAgain(sql: Sql, last: WindowOf[], limit: number): Promise<number[]> {
  return someSegmentIds(sql, last, `${LACKS_DEVICES} AND stream = of_stream AND win > of_win`, limit);
}

export function datedAhead(sql: Sql, last: WindowOf[], limit: number): Promise<number[]> {
  return someSegmentIds(sql, last, `${IS_OPEN} AND stream = of_stream AND win > of_win`, limit);
}
