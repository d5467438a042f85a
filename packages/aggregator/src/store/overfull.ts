// The devices that had too many live segments when those were last counted.
import { IN_LIST, type Sql } from "./database.js";
import { LIVE } from "./schema.js";

/** It reads every live segment. */
export function devicesWithManyLive(sql: Sql, segments: number): Promise<[device: string, stream: string][]> {
  return sql.all(
    `SELECT device, min(stream) FROM segments WHERE place = ${LIVE} GROUP BY device HAVING count(*) >= ? ORDER BY device`,
    [segments],
  );
}

export async function saveOverfull(sql: Sql, devices: [device: string, stream: string][]): Promise<void> {
  await sql.run("DELETE FROM overfull");
  await sql.insert("overfull", { device: "text", stream: "text" }, devices, "ON CONFLICT DO NOTHING");
}

export async function isAnyOverfull(sql: Sql): Promise<boolean> {
  return (await sql.all("SELECT 1 FROM overfull LIMIT 1")).length > 0;
}

export async function isOverfull(sql: Sql, device: string): Promise<boolean> {
  return (await sql.all("SELECT 1 FROM overfull WHERE device = ?", [device])).length > 0;
}

/** Ten at most. */
export async function overfullDevices(sql: Sql, streams: string[]): Promise<string[]> {
  const rows = await sql.all<[string]>(`SELECT device FROM overfull WHERE stream ${IN_LIST} ORDER BY device LIMIT 10`, [
    streams,
  ]);
  return rows.map(([device]) => device);
}
