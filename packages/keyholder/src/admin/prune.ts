import { BlindsumError } from "@blindsum/core/errors";
import { chooseStream, requireConsent } from "@blindsum/core/stream";
import { parseIsoTime } from "@blindsum/text";
import { withStore } from "./open.js";
import type { FolderOptions } from "./options.js";

interface PruneOptions extends FolderOptions {
  /** Rounds that end by this time are deleted. Text is an ISO date or time, in UTC unless it has an offset. */
  before: Date | number | string;
  /** All streams unless given. */
  stream?: string | undefined;
  /** Only counts them. */
  dryRun?: boolean | undefined;
}

/** Deletes older published rounds, and gives how many of each stream. Running totals and the numbering stay. */
export async function pruneRounds(options: PruneOptions): Promise<{ stream: string; rounds: number }[]> {
  const { before } = options;
  const timeMs = typeof before === "string" ? parseIsoTime("before", before).ms : before?.valueOf();
  if (!Number.isFinite(timeMs))
    throw new BlindsumError("bad_time", "`before` is no time; give a Date, such as 2026-01-01");
  return withStore(options, async ({ streams, published }) => {
    const chosen = options.stream === undefined ? streams.list() : [chooseStream(streams.list(), options.stream)];
    for (const stream of chosen) requireConsent(stream, options.insecure);
    const pruned = [];
    for (const stream of chosen) {
      const rounds = options.dryRun
        ? published.countBefore(stream, timeMs)
        : await published.pruneBefore(stream, timeMs);
      pruned.push({ stream: stream.name, rounds });
    }
    return pruned;
  });
}
