// The loop that every output shares: take rounds, send them, and only then move the position.
import { once } from "node:events";
import { PROCESS_WARNINGS } from "@blindsum/client/internal";
import { hasCode } from "@blindsum/core/errors";
import { Inbox } from "./inbox.js";
import type { Source } from "./options.js";
import type { Output, OutputContext } from "./output.js";
import { PositionFile } from "./position.js";

/** In a backlog the position is saved this often, so a kill repeats at most this much of the work. */
const SAVE_EVERY_MS = 1000;
/** After a stop, a delivery under way has this long to be confirmed, so that it need not be repeated. */
const STOP_GRACE_MS = 2000;

export async function passOn(source: Source, open: (context: OutputContext) => Output): Promise<void> {
  if (source.signal?.aborted) return;
  const position = source.position === undefined ? undefined : await PositionFile.open(source.position, source);
  const end = new AbortController();
  const ended = once(end.signal, "abort");
  let failure: { error: unknown } | undefined;
  const fail = (error: unknown): void => {
    if (!end.signal.aborted) failure = { error };
    end.abort();
  };
  const onStop = (): void => void setTimeout(() => end.abort(), STOP_GRACE_MS).unref();
  source.signal?.addEventListener("abort", onStop);

  try {
    const log = source.log ?? PROCESS_WARNINGS;
    const output = open({ log, signal: end.signal, fail, remembered: position?.remembered });
    const signal = source.signal ? AbortSignal.any([source.signal, end.signal]) : end.signal;
    const start = await position?.start({ ...source, signal }, output);
    const inbox = new Inbox({ ...source, ...start, signal }, output);
    void pump(inbox, output, position, signal).then(() => end.abort(), fail);
    await ended;
    await position?.save(output);
  } finally {
    end.abort();
    source.signal?.removeEventListener("abort", onStop);
    position?.close();
  }
  if (failure)
    throw position && hasCode(failure.error, "history_changed") ? position.explain(failure.error) : failure.error;
}

async function pump(
  inbox: Inbox,
  output: Output,
  position: PositionFile | undefined,
  signal: AbortSignal,
): Promise<void> {
  let savedAt = Number.NEGATIVE_INFINITY;
  while (!signal.aborted) {
    const batch = await inbox.take(position?.hasMoved ? SAVE_EVERY_MS : undefined);
    if (!batch || signal.aborted) return;
    if (batch.length > 0) await output.send(batch);
    const { coverage } = inbox;
    const { isCaughtUp } = coverage;
    output.memory?.add(batch, coverage);
    // A memory changes on catching up, even with no round.
    position?.advance(batch, isCaughtUp && output.memory !== undefined);
    if (position?.hasMoved && (isCaughtUp || performance.now() - savedAt >= SAVE_EVERY_MS)) {
      await position.save(output);
      savedAt = performance.now();
    }
    if (isCaughtUp) await output.catchUp?.();
  }
}
