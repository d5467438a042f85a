// A stream's horizon: readings before it no longer count, which is what lets their chains be forgotten.
import type { Stream } from "@blindsum/core/stream";
import type { Catalogue } from "../catalogue.js";
import type { Context } from "../context.js";
import type { Sql } from "../store/database.js";
import { progressOf, raiseHorizons, storedHorizons } from "../store/horizons.js";
import type { WindowOf } from "../store/per-window.js";

/** The first window that is not expired. */
export type HorizonOf = (stream: Stream) => number;

/** Read them after locking chains and counts. Whatever has been forgotten of those then lies before the horizon. */
export async function readHorizons(sql: Sql, catalogue: Catalogue): Promise<HorizonOf> {
  const stored = await storedHorizons(sql);
  if (stored.size === 0) return () => Number.NEGATIVE_INFINITY;
  return (stream) => stored.get(catalogue.familyOf(stream).stream.digest) ?? Number.NEGATIVE_INFINITY;
}

/** Neither a clock that jumps ahead nor a round that is dated ahead can move it alone. */
export function horizonFor(stream: Stream, released: number, now: number, keepMs: number): number {
  return Math.floor((Math.min(now, released * stream.intervalMs) - keepMs) / stream.intervalMs);
}

/** The horizons that lag behind what `keepMs` allows. */
export async function dueHorizons({ catalogue, settings: { keepMs } }: Context, sql: Sql): Promise<WindowOf[]> {
  if (keepMs === undefined) return [];
  const [progress, now] = [await progressOf(sql), await sql.now()];
  return [...progress].flatMap(([digest, { released, horizon }]) =>
    catalogue.among([digest]).flatMap((stream) => {
      const window = horizonFor(stream, released, now, keepMs);
      return horizon === null || window > horizon ? { stream, window } : [];
    }),
  );
}

export async function advanceHorizons(context: Context, sql: Sql): Promise<void> {
  await raiseHorizons(sql, await dueHorizons(context, sql));
}
