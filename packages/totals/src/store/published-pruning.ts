// Deletes a stream's older rounds. Its number, its running totals and the windows that have had a round all stay.
import { setTimeout } from "node:timers/promises";
import type { Stream } from "@blindsum/core/stream";
import { roundsInSlice } from "./published-timeline.js";
import type { Tables } from "./tables.js";

/** A keyholder that waits for the write lock sleeps between its tries, and must find it free at one of them. */
const PAUSE_MS = 25;

const ENDED = "FROM timeline WHERE stream = ?1 AND from_ms < ?2 AND to_ms <= ?2";

export function countBefore(database: Tables, { name }: Stream, timeMs: number): number {
  return database.one<[number]>(`SELECT count(*) ${ENDED}`, [name, timeMs])?.[0] ?? 0;
}

export async function pruneBefore(database: Tables, stream: Stream, timeMs: number): Promise<number> {
  const limit = roundsInSlice(stream);
  for (let pruned = 0; ; await setTimeout(PAUSE_MS)) {
    const deleted = database.transaction(() => pruneSlice(database, stream, timeMs, limit));
    pruned += deleted;
    if (deleted < limit) return pruned;
  }
}

function pruneSlice(database: Tables, { name, digest }: Stream, timeMs: number, limit: number): number {
  const [numbers, toMs, highest] = database.one<[string, number | null, number | null]>(
    `SELECT json_group_array(number), max(to_ms), max(number) FROM (SELECT number, to_ms ${ENDED} ORDER BY from_ms LIMIT ?3)`,
    [name, timeMs, limit],
  ) ?? ["[]", null, null];
  if (highest === null) return 0;
  database.run(
    `INSERT INTO pruned VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET to_ms = max(to_ms, ?2), number = max(number, ?3)`,
    [name, toMs, highest],
  );
  const chosen = "WHERE stream = ? AND number IN (SELECT value FROM json_each(?))";
  database.run(`DELETE FROM timeline INDEXED BY timeline_by_number ${chosen}`, [name, numbers]);
  return database.run(`DELETE FROM published ${chosen}`, [digest, numbers]);
}
