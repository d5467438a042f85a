import { BlindsumError } from "@blindsum/core/errors";
import { sleep } from "@blindsum/core/support";
import type { Context } from "../context.js";
import type { Link } from "../link/link.js";
import { isAnyPending } from "../store/rounds.js";
import { newestSegmentId } from "../store/segments.js";
import type { Sealer } from "./sealer.js";

const POLL_MS = 10;
/** Long enough for a keyholder to restart. */
const PATIENCE_MS = 15_000;

/** Seals all that is open now and has enough devices, pools the rest, and waits until the keyholder has it. */
export async function flush(context: Context, sealer: Sealer, link: Link, abandoned: () => boolean): Promise<void> {
  const { database, environment } = context;
  const newestSegment = await database.read(newestSegmentId);
  let unlinkedMs = 0;
  const pause = async (): Promise<void> => {
    await sleep(environment, POLL_MS);
    if (abandoned()) throw new BlindsumError("closed", "the flush was interrupted; what it sealed is kept");
    unlinkedMs = link.calls ? 0 : unlinkedMs + POLL_MS;
    if (unlinkedMs > PATIENCE_MS) {
      throw new BlindsumError(
        "keyholder_unreachable",
        `the rounds are sealed and kept, but the aggregator cannot reach its keyholder; they follow once it can (${link.fault?.message ?? "see its status"})`,
      );
    }
  };

  // A refusal opens segments again, so this repeats until a pass that follows a wait finds nothing to seal.
  for (let waited = false; ; waited = true) {
    let sealed = await sealer.seal({ newestSegment });
    for (; sealed === undefined; sealed = await sealer.seal({ newestSegment })) await pause();
    if (waited && sealed === 0) return;
    // Rounds that were sealed before their stream was refused never leave, so they are not waited for.
    const refused = context.catalogue.refused();
    while (await database.read((sql) => isAnyPending(sql, refused, newestSegment))) await pause();
  }
}
