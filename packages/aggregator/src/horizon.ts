// A stream's horizon: readings before it no longer count, which is what lets their chains be forgotten.
import { BlindsumError } from "@blindsum/core/errors";
import type { Stream } from "@blindsum/core/stream";
import { horizonAheadInWords, horizonFor, liesAhead, SAVE_PACED_TIME_MS } from "@blindsum/server";
import type { Sql } from "@blindsum/server/database";
import type { Catalogue } from "./catalogue.js";
import type { Context } from "./context.js";
import {
  progressOf,
  raiseHorizons,
  savePacedTime,
  setHorizon,
  storedHorizons,
  storedPacedTime,
  type WindowOf,
} from "./store/horizons.js";

/** The first window that is not expired. */
export type HorizonOf = (stream: Stream) => number;

/** Read them after locking chains and counts. Whatever has been forgotten of those then lies before the horizon. */
export async function readHorizons(sql: Sql, catalogue: Catalogue): Promise<HorizonOf> {
  const stored = await storedHorizons(sql);
  if (stored.size === 0) return () => Number.NEGATIVE_INFINITY;
  return (stream) => stored.get(catalogue.familyOf(stream).stream.digest) ?? Number.NEGATIVE_INFINITY;
}

/** The horizons that lag behind what `keepMs` allows, and the time that they follow. */
interface Advance {
  horizons: WindowOf[];
  pacedTime: number;
}

/** Gives nothing where there is nothing worth a write. */
export async function dueAdvance(context: Context, sql: Sql): Promise<Advance | undefined> {
  const { catalogue, pacedClock, settings } = context;
  const { keepMs } = settings;
  const [stored, now] = [await storedPacedTime(sql), await sql.now()];
  const pacedTime = pacedClock.read(stored, now);
  const horizons: WindowOf[] = [];
  if (keepMs !== undefined) {
    pacedClock.warnOfLag(pacedTime, now);
    for (const [digest, { released, horizon }] of await progressOf(sql)) {
      for (const stream of catalogue.among([digest])) {
        const window = horizonFor(stream, released, pacedTime, keepMs);
        if (horizon === null || window > horizon) horizons.push({ stream, window });
      }
    }
  }
  const isDue = horizons.length > 0 || stored === undefined || pacedTime - stored >= SAVE_PACED_TIME_MS;
  return isDue ? { horizons, pacedTime } : undefined;
}

export async function advanceHorizons(sql: Sql, due: Advance | undefined): Promise<void> {
  if (!due) return;
  await raiseHorizons(sql, due.horizons);
  await savePacedTime(sql, due.pacedTime);
}

export async function horizonsAhead({ catalogue }: Context, sql: Sql): Promise<WindowOf[]> {
  const [stored, now] = [await storedHorizons(sql), await sql.now()];
  return [...stored]
    .flatMap(([digest, window]) => catalogue.among([digest]).map((stream) => ({ stream, window })))
    .filter(({ stream, window }) => liesAhead(stream, window, now));
}

export function horizonAhead({ stream, window }: WindowOf): BlindsumError {
  return new BlindsumError(
    "horizon_ahead",
    `readings are refused: ${horizonAheadInWords("aggregator", stream, window)}`,
  );
}

/**
 * Takes the clock to be right, and puts each horizon that lies ahead of it where `keepMs` would have it. A chain that
 * was forgotten meanwhile may then be folded again, as after a restore. The keyholder refuses it, by its ledger or by
 * its own horizon, which never goes back over a round.
 */
export async function resetHorizons(context: Context, sql: Sql): Promise<void> {
  const { keepMs } = context.settings;
  const now = await sql.now();
  for (const { stream, window } of await horizonsAhead(context, sql)) {
    await setHorizon(sql, stream.digest, keepMs === undefined ? null : horizonFor(stream, window, now, keepMs));
  }
  await savePacedTime(sql, now, { mayGoBack: true });
}
