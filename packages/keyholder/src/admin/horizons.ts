// Mends what a wrong clock has done to the keyholder's horizons.
import { liesAhead } from "@blindsum/server";
import { namesOf, permittedStream, withStore } from "./open.js";
import type { FolderOptions } from "./options.js";

export interface ResetHorizon {
  stream: string;
  group?: string;
  /** Readings of earlier times are still expired. Null if none are. */
  horizon: string | null;
}

/**
 * Takes this host's clock to be right, and moves each horizon that lies ahead of it back as far as is safe: to the end
 * of the newest earlier window that has had a round. Returns those horizons.
 */
export function resetHorizons(options: FolderOptions): Promise<ResetHorizon[]> {
  return withStore(options, (store) =>
    store.database.transaction(() => {
      const { horizons } = store;
      const now = Date.now();
      horizons.setPacedTime(now);
      const reset = horizons.newestReleased().flatMap(([digest]) => {
        const [stream, before] = [permittedStream(store, digest, options), horizons.of(digest)];
        if (before === undefined || !liesAhead(stream, before, now)) return [];
        horizons.lower(digest);
        const after = horizons.of(digest);
        return { ...namesOf(stream), horizon: after === undefined ? null : stream.startOf(after) };
      });
      if (reset.length > 0) store.rounds.forgetRefusalsAsExpired();
      return reset;
    }),
  );
}
