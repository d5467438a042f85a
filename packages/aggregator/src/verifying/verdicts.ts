// Gets verdicts for a batch of one stream, in one message to the keyholder. The store only learns who got none.
import { fromHex } from "@blindsum/core/bytes";
import { ciphertextsIn, foldFrame, previewFrame } from "@blindsum/core/round";
import type { Verifier } from "@blindsum/core/scheme";
import type { Stream } from "@blindsum/core/stream";
import { badMessage } from "@blindsum/core/wire";
import type { Sql } from "@blindsum/server/database";
import { type Context, Declined } from "../context.js";
import { type Batch, ownersOf, type QueuedFrame, windowsToCount } from "../folding/batch.js";
import { exclusionOf } from "../folding/sieve.js";
import { readHorizons } from "../horizon.js";
import type { LinkCalls } from "../link/calls.js";
import { readChains } from "../store/chains.js";
import { readCounts } from "../store/counts.js";
import { markUnjudged } from "../store/directory.js";

/** Consecutive readings of one frame. */
interface ReadingsToVerify {
  device: string;
  chain: string;
  frame: QueuedFrame;
  from: number;
  to: number;
}

/** A few milliseconds of work. */
const BYTES_BETWEEN_BREATHS = 128 * 1024;

/** Puts verdicts on the batch's frames. Returns the devices that the keyholder cannot judge, which get none. */
export async function attachVerdicts(
  { catalogue, database, environment }: Context,
  calls: LinkCalls,
  stream: Stream,
  verify: Verifier,
  batch: Batch,
): Promise<Set<string>> {
  const unjudged = new Set<string>();
  const spans = await database.read(async (sql) => {
    const horizonOf = await readHorizons(sql, catalogue);
    return spansToVerify(sql, stream, batch, horizonOf(stream));
  });
  if (spans.length === 0) return unjudged;
  const oldest = spans.reduce((least, { frame }) => Math.min(least, frame.window), Number.POSITIVE_INFINITY);
  const mark = (devices: Set<string>): Promise<void> =>
    database.transaction((sql) => markUnjudged(sql, stream, devices, oldest));

  const asked: (ReadingsToVerify & { begun: ReturnType<Verifier>[] })[] = [];
  let bytes = 0;
  for (const span of spans) {
    const begun: ReturnType<Verifier>[] = [];
    for (let number = span.from; number < span.to; number++) {
      begun.push(verify(ciphertextsIn(stream, span.frame, number, number + 1)));
      bytes += stream.scheme.ciphertext.bytes;
      if (bytes < BYTES_BETWEEN_BREATHS) continue;
      bytes = 0;
      await environment.breathe();
    }
    asked.push({ ...span, begun });
  }

  const runs = asked.map(({ device, chain, frame, from, begun }) => ({
    device: fromHex(device),
    chain: fromHex(chain),
    window: frame.window,
    first: from,
    questions: Buffer.concat(begun.map(({ question }) => question)),
  }));
  const answer = await calls
    .call({ type: "verify", stream: fromHex(stream.digest), runs }, "verdicts")
    .catch(async (error) => {
      // To fail whole batches would be another way to choose a round's members.
      if (error instanceof Declined) await mark(new Set(spans.map(({ device }) => device)));
      throw error;
    });

  const { verdictBytes = 0 } = stream.scheme.aggregator.proofs ?? {};
  // An answer that does not fit is the keyholder's fault, and must not count against a device.
  if (answer.runs.length !== asked.length) throw badMessage("its verdicts do not fit the questions");
  for (const [index, { device, frame, from, begun }] of asked.entries()) {
    const verdicts = answer.runs[index]!;
    if (verdicts.length === 0) {
      unjudged.add(device);
      continue;
    }
    if (verdicts.length !== begun.length * verdictBytes) throw badMessage("its verdicts do not fit the questions");
    frame.verdicts ??= new Map();
    for (const [at, { finish }] of begun.entries()) {
      const term = finish(verdicts.subarray(at * verdictBytes, (at + 1) * verdictBytes));
      frame.verdicts.set(from + at, term ?? "refused");
    }
  }
  if (unjudged.size > 0) await mark(unjudged);
  return unjudged;
}

/**
 * The readings that folding would take as things stand: from the cursor and the horizon on, and within span and `maxReadings`.
 * Nothing is locked, so this is a forecast. Folding decides again, and stops at a reading that has no verdict.
 */
async function spansToVerify(sql: Sql, stream: Stream, batch: Batch, horizon: number): Promise<ReadingsToVerify[]> {
  const chains = await readChains(sql, ownersOf(batch), null);
  const allCounts = await readCounts(sql, windowsToCount(batch));
  const spans: ReadingsToVerify[] = [];
  for (const [{ device, span }, inbox] of batch) {
    const counts = allCounts.get(device);
    if (!counts || counts.isBlocked) continue;
    for (const [id, frames] of inbox.frames) {
      const chain = chains.get(id);
      if (chain?.device !== device) continue;
      for (const frame of frames) {
        // Folding passes over a gap without believing its `oldest`.
        if (previewFrame(chain, frame).isGap) continue;
        foldFrame(stream, chain, frame, new Set(), (from, to) => {
          if (exclusionOf(span, horizon, frame.window)) return { to };
          const within = Math.min(to - from, counts.roomIn(frame.window));
          counts.raise(frame.window, within);
          if (within > 0) spans.push({ device, chain: id, frame, from, to: from + within });
          return { to };
        });
      }
    }
  }
  return spans;
}
