// Which devices have had readings rejected, over `maxReadings` or outside their span, and which are blocked for it.
import { LIMITS } from "@blindsum/core/limits";
import { IN_LIST, type Sql } from "@blindsum/server/database";
import { ofDevice } from "./directory.js";

export interface Uncounted {
  /** Readings whose proof was refused. */
  rejected: number;
  /** Readings that were over the stream's `maxReadings`. */
  excess: number;
}

/** The first part is spelled as the partial index spells it, so that honest devices are not read. */
const OF_STREAM = `FROM device_totals WHERE rejected + excess > 0 AND ${ofDevice("stream")} ${IN_LIST}`;

export async function uncountedOf(sql: Sql, streams: string[]): Promise<Uncounted & { blocked: number }> {
  const [row] = await sql.all<[number | null, number | null, number]>(
    `SELECT sum(rejected), sum(excess), count(CASE WHEN strikes >= ? AND ${ofDevice("revoked")} = 0 THEN 1 END) ${OF_STREAM}`,
    [LIMITS.rejectionsOfDevice, streams],
  );
  return { rejected: row?.[0] ?? 0, excess: row?.[1] ?? 0, blocked: row?.[2] ?? 0 };
}

/** The ten with the most. */
export async function devicesWith(
  sql: Sql,
  streams: string[],
  kind: keyof Uncounted | "outside",
): Promise<{ device: string; readings: number }[]> {
  const from = kind === "outside" ? `FROM write_offs WHERE ${ofDevice("stream")} ${IN_LIST}` : OF_STREAM;
  const rows = await sql.all<[string, number]>(
    `SELECT device, ${kind} ${from} AND ${kind} > 0 ORDER BY ${kind} DESC, device LIMIT 10`,
    [streams],
  );
  return rows.map(([device, readings]) => ({ device, readings }));
}

/** Ten at most. */
export async function blockedDevices(sql: Sql, streams: string[]): Promise<string[]> {
  const rows = await sql.all<[string]>(
    `SELECT device ${OF_STREAM} AND strikes >= ? AND ${ofDevice("revoked")} = 0 ORDER BY device LIMIT 10`,
    [streams, LIMITS.rejectionsOfDevice],
  );
  return rows.map(([device]) => device);
}

export async function unblockDevices(sql: Sql): Promise<void> {
  await sql.run("UPDATE device_totals SET strikes = 0 WHERE rejected + excess > 0 AND strikes >= ?", [
    LIMITS.rejectionsOfDevice,
  ]);
}
