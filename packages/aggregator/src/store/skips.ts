// Counts how often each device skips reading numbers, since every skip leaves a range in the keyholder's ledger.
import { LIMITS } from "@blindsum/core/limits";
import { IN_LIST, lock, type Sql } from "@blindsum/server/database";
import { ofDevice } from "./directory.js";

const DAY_MS = 86_400_000;

/** The skips of one transaction. A device's day begins with its first skip. */
export class SkipAllowance {
  readonly #sql: Sql;
  readonly #days = new Map<string, { since: number; times: number }>();

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  /** Counts a skip, unless the device has used up its day's. */
  async take(device: string): Promise<boolean> {
    const day = this.#days.get(device) ?? (await this.#read(device));
    this.#days.set(device, day);
    if (day.times >= LIMITS.skipsOfDeviceInDay) return false;
    day.times++;
    return true;
  }

  async save(): Promise<void> {
    if (this.#days.size === 0) return;
    await this.#sql.insert(
      "skips",
      { device: "text", since: "bigint", times: "bigint" },
      Array.from(this.#days, ([device, { since, times }]) => [device, since, times]),
      "ON CONFLICT (device) DO UPDATE SET since = excluded.since, times = excluded.times",
    );
  }

  async #read(device: string): Promise<{ since: number; times: number }> {
    await lock(this.#sql, "counts");
    const now = await this.#sql.now();
    const [row] = await this.#sql.all<[number, number]>("SELECT since, times FROM skips WHERE device = ?", [device]);
    // The distance either way, since the clock may have been set back.
    return row && Math.abs(now - row[0]) < DAY_MS ? { since: row[0], times: row[1] } : { since: now, times: 0 };
  }
}

/** Ten at most of the devices that have used up their day's skips. */
export async function devicesSkipping(sql: Sql, streams: string[], now: number): Promise<string[]> {
  const rows = await sql.all<[string]>(
    `SELECT device FROM skips
     WHERE times >= ? AND since > ? AND since < ? AND ${ofDevice("stream")} ${IN_LIST} AND ${ofDevice("revoked")} = 0
     ORDER BY device LIMIT 10`,
    [LIMITS.skipsOfDeviceInDay, now - DAY_MS, now + DAY_MS, streams],
  );
  return rows.map(([device]) => device);
}
