// The open windows as `status` shows them. These queries read in proportion to what is open.
import type { OpenWindow } from "@blindsum/core/round";
import { IN_LIST, type Sql } from "./database.js";
import { parseNumbers } from "./per-window.js";
import { IS_OPEN } from "./schema.js";

/** One window of one stream or group. */
export interface ListedWindow extends OpenWindow {
  segments: number;
  readings: number;
  /** The check values of its segments, one after another. Nothing else of a sum leaves before its round is accepted. */
  checks: string;
}

const OF_STREAMS = `FROM segments WHERE ${IS_OPEN} AND stream ${IN_LIST}`;

/** For each open window, in order: how many of these streams have it open. It reads only an index. */
export async function openWindowsOf(sql: Sql, streams: string[]): Promise<Map<number, number>> {
  const [row] = await sql.all<[string | null]>(
    `SELECT string_agg(CAST(win AS TEXT), ',') FROM (SELECT DISTINCT stream, win ${OF_STREAMS}) AS open_windows`,
    [streams],
  );
  const windows = new Map<number, number>();
  for (const window of Float64Array.from(parseNumbers(row?.[0])).sort())
    windows.set(window, (windows.get(window) ?? 0) + 1);
  return windows;
}

/** In order of time. */
export async function listWindowsFrom(sql: Sql, streams: string[], first: number): Promise<ListedWindow[]> {
  const rows = await sql.all<[number, number, number, number, number, number, string]>(
    `SELECT win, count(DISTINCT device), min(first_at), max(last_at), count(*), sum(to_number - from_number),
       string_agg(check_value, '')
     ${OF_STREAMS} AND win >= ? GROUP BY win, stream ORDER BY win`,
    [streams, first],
  );
  return rows.map(([window, devices, firstArrival, lastArrival, segments, readings, checks]) => {
    return { window, devices, firstArrival, lastArrival, segments, readings, checks: checks ?? "" };
  });
}
