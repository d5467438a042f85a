// With `keepMs`, moves each stream's horizon on, and forgets the chains that lie wholly before it. An offer is judged
// within one turn, so it never meets an older horizon than the one by which the ledger was thinned.
import { messageOf } from "@blindsum/core/errors";
import type { Context } from "./context.js";

/** Some 10 ms of work. */
const SLICE_ROWS = 2048;
/** Each pass reads the whole ledger, so ten of them in the time that is kept are enough. */
const PASSES_IN_KEEP = 10;
const PAUSE_MS = { least: 100, most: 3_600_000 };

/** Returns a function that stops it. A slice under way still has its turn. */
export function keepForgetting(context: Context, keepMs: number): () => void {
  const { environment, health } = context;
  const pauseMs = Math.min(PAUSE_MS.most, Math.max(PAUSE_MS.least, keepMs / PASSES_IN_KEEP));
  let stopped = false;
  // An earlier process may have stopped in the middle of a sweep.
  let isSweepDue = true;

  async function pass(): Promise<void> {
    try {
      if (await context.turns.run(() => raiseHorizons(context, keepMs))) isSweepDue = true;
      if (isSweepDue) await sweep(context, () => stopped);
      isSweepDue = false;
    } catch (error) {
      health.note(error);
      environment.log.error({ reason: messageOf(error) }, "cannot forget old chains; it will be tried again");
    }
    if (!stopped) cancel = environment.after(pauseMs, pass);
  }

  let cancel = environment.after(0, pass);
  return () => {
    stopped = true;
    cancel();
  };
}

/** Both a wrong clock and a round that is dated ahead are needed to move a horizon too far. Returns whether any moved. */
function raiseHorizons({ store, environment }: Context, keepMs: number): boolean {
  const horizons = store.horizons.newestReleased().map(([digest, newest]): [string, number] => {
    const { intervalMs } = store.streams.get(digest).stream;
    return [digest, Math.floor((Math.min(environment.now(), newest * intervalMs) - keepMs) / intervalMs)];
  });
  return store.database.transaction(() => store.horizons.raise(horizons)) > 0;
}

async function sweep({ store, turns, environment, metrics }: Context, isStopped: () => boolean): Promise<void> {
  let ranges = 0;
  for (let after: string | undefined = ""; after !== undefined && !isStopped(); await environment.breathe()) {
    const start: string = after;
    const slice = await turns.run(() => store.database.transaction(() => store.ledger.forget(start, SLICE_ROWS)));
    ranges += slice.ranges;
    metrics.forgotten.inc(slice.ranges);
    after = slice.next;
  }
  if (ranges > 0) environment.log.info({ ranges }, "forgot the ledger's ranges before the horizon");
}
