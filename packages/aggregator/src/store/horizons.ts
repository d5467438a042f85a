// Each stream's horizon: the first window whose readings still count. A stream's groups share it.
import type { Stream } from "@blindsum/core/stream";
import type { Sql } from "@blindsum/server/database";

export interface WindowOf {
  stream: Stream;
  window: number;
}

export interface Progress {
  /** The newest window that has been released. */
  released: number;
  /** Null until the aggregator has run with `keepMs`. */
  horizon: number | null;
}

/** By digest, for the streams that have released a round. */
export async function progressOf(sql: Sql): Promise<Map<string, Progress>> {
  const rows = await sql.all<[string, number, number | null]>("SELECT stream, released, horizon FROM horizons");
  return new Map(rows.map(([stream, released, horizon]) => [stream, { released, horizon }]));
}

export async function storedHorizons(sql: Sql): Promise<Map<string, number>> {
  return new Map(await sql.all<[string, number]>("SELECT stream, horizon FROM horizons WHERE horizon IS NOT NULL"));
}

export async function noteReleased(sql: Sql, windows: readonly WindowOf[]): Promise<void> {
  const newest = new Map<string, number>();
  for (const { stream, window } of windows)
    newest.set(stream.digest, Math.max(window, newest.get(stream.digest) ?? window));
  await sql.insert(
    "horizons",
    { stream: "text", released: "bigint" },
    [...newest].sort(),
    "ON CONFLICT (stream) DO UPDATE SET released = excluded.released WHERE horizons.released < excluded.released",
  );
}

/** A horizon never moves back. */
export function raiseHorizons(sql: Sql, horizons: readonly WindowOf[]): Promise<void> {
  return sql.runEach(
    "UPDATE horizons SET horizon = ? WHERE stream = ? AND (horizon IS NULL OR horizon < ?)",
    horizons
      .toSorted((a, b) => (a.stream.digest < b.stream.digest ? -1 : 1))
      .map(({ stream, window }) => [window, stream.digest, window]),
  );
}

/** Null is for no horizon at all. Only an operator's reset may call this. */
export async function setHorizon(sql: Sql, stream: string, window: number | null): Promise<void> {
  await sql.run("UPDATE horizons SET horizon = ? WHERE stream = ?", [window, stream]);
}

export async function storedPacedTime(sql: Sql): Promise<number | undefined> {
  return (await sql.all<[number]>("SELECT at FROM paced_time"))[0]?.[0];
}

/** Write it after the horizons, so that rows are locked in one order. */
export async function savePacedTime(sql: Sql, at: number, { mayGoBack = false } = {}): Promise<void> {
  const when = mayGoBack ? "" : "WHERE paced_time.at < excluded.at";
  await sql.run(`INSERT INTO paced_time VALUES (1, ?) ON CONFLICT (one) DO UPDATE SET at = excluded.at ${when}`, [at]);
}
