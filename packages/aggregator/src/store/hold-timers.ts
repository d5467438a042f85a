// The hold timer of each window that waits for devices.
import { IN_LIST, type Sql } from "./database.js";
import { deleteWindows, IN_WINDOW, numbers, parseNumbers, perWindow, type WindowOf } from "./per-window.js";

export interface HoldTimer extends WindowOf {
  firstArrival: number;
  lastArrival: number;
  /** The timer is next looked at one hold after this. */
  since: number;
}

export async function holdTimersOf(sql: Sql, windows: readonly WindowOf[]): Promise<HoldTimer[]> {
  const rows = await perWindow<[string | null]>(
    sql,
    windows,
    `SELECT ${numbers("since", "first_at", "last_at")} FROM hold_timers WHERE ${IN_WINDOW}`,
  );
  return windows.flatMap(({ stream, window }, index) => {
    const [since, firstArrival = 0, lastArrival = 0] = parseNumbers(rows[index]?.[0]);
    return since === undefined ? [] : { stream, window, firstArrival, lastArrival, since };
  });
}

/** Some of the timers, other than these streams', whose `since` is at most one time or whose last arrival is after another. */
export function holdTimersDue(
  sql: Sql,
  refused: string[],
  since: number,
  arrival: number,
  limit: number,
): Promise<[stream: string, window: number][]> {
  const served = `SELECT stream, win FROM hold_timers WHERE NOT (stream ${IN_LIST})`;
  return sql.all(
    `SELECT * FROM (${served} AND since <= ? ORDER BY since LIMIT ${limit}) AS due
     UNION
     SELECT * FROM (${served} AND last_at > ? ORDER BY last_at LIMIT ${limit}) AS ahead`,
    [refused, since, refused, arrival],
  );
}

export function saveHoldTimers(sql: Sql, timers: readonly HoldTimer[]): Promise<void> {
  return sql.insert(
    "hold_timers",
    { stream: "text", win: "bigint", first_at: "bigint", last_at: "bigint", since: "bigint" },
    timers.map(({ stream, window, firstArrival, lastArrival, since }) => {
      return [stream.digest, window, firstArrival, lastArrival, since];
    }),
    `ON CONFLICT (stream, win) DO UPDATE
     SET first_at = excluded.first_at, last_at = excluded.last_at, since = excluded.since`,
  );
}

export function deleteHoldTimers(sql: Sql, windows: readonly WindowOf[]): Promise<void> {
  return deleteWindows(sql, "hold_timers", windows);
}
