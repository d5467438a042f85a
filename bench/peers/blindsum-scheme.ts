// Takes readings through one of blindsum's schemes, from encrypting to a total, with no socket or store.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import {
  bytesOf,
  defineStream,
  deriveStreamKey,
  Encoder,
  keyPair,
  openRound,
  roundTotals,
  withCommitments,
} from "../support/internals.js";
import { timed } from "../support/timing.js";
import type { Reading, Workload } from "../support/workloads.js";

const keys = keyPair({ suite: "xwing", bytes: new Uint8Array() }, randomBytes(32));

/**
 * One device sends `perWindow` readings in each window, and each window is a segment. The keyholder derives its keys
 * anew for each. The times are for all the readings together.
 */
export async function schemeRunner(workload: Workload, scheme: "masked" | "tagged" | "proved", perWindow: number) {
  const stream = withCommitments(defineStream({ ...workload.stream.definition, scheme, maxReadings: perWindow }), keys);
  const { ciphertext, aggregator } = stream.scheme;
  const secret = randomBytes(32);
  const [tagKey, verifyKey] = [deriveStreamKey(keys, stream, "tag"), deriveStreamKey(keys, stream, "verify")];
  const cipherOf = (await stream.scheme.device()).ciphers({ secret, tagKey });
  const keyholder = await stream.scheme.keyholder();
  const ask = await aggregator.proofs?.verifier(verifyKey);
  const judge = keyholder.proofs?.judge(tagKey, verifyKey);
  const encoder = new Encoder(stream);
  const nth = (all: Uint8Array, index: number, size: number) => all.subarray(index * size, (index + 1) * size);

  async function encrypt(chain: Uint8Array, readings: Reading[]) {
    const cipher = cipherOf(chain);
    // Filled, so that the system has handed over its pages before the timing starts.
    const lanes = new BigUint64Array(readings.length * ciphertext.lanes).fill(1n);
    const values = readings.map((reading) => reading.values);
    const [encryptMs] = await timed(() => {
      for (let number = 0; number < values.length; number++) {
        encoder.encode(values[number] ?? {});
        cipher.encrypt(encoder.plaintext, Math.floor(number / perWindow), number, lanes, number * ciphertext.lanes);
      }
    });
    return { encryptMs, data: bytesOf(lanes) };
  }

  /** Every step that either server takes to check the readings and add them. */
  async function verifyAndAdd(chain: Uint8Array, frames: Uint8Array[]) {
    const [askMs, asked] = await timed(() =>
      frames.map((frame) => {
        const each = ask
          ? Array.from({ length: perWindow }, (_, index) => ask(nth(frame, index, ciphertext.bytes)))
          : [];
        return { each, questions: Buffer.concat(each.map(({ question }) => question)) };
      }),
    );
    const [judgeMs, verdicts] = await timed(() =>
      asked.map(({ questions }, window) => judge?.(secret, { chain, window, first: window * perWindow, questions })),
    );
    const [foldMs, sums] = await timed(() =>
      frames.map((frame, window) => {
        const sum = new BigUint64Array(aggregator.sum.lanes);
        const own = verdicts[window];
        const terms =
          own &&
          asked[window]?.each.map(
            ({ finish }, index) => finish(nth(own, index, own.length / perWindow)) ?? assert.fail("refused"),
          );
        aggregator.add(sum, terms ? Buffer.concat(terms) : frame);
        return sum;
      }),
    );
    const linkBytes = frames.length * ((asked[0]?.questions.length ?? 0) + (verdicts[0]?.length ?? 0));
    return { aggregatorMs: askMs + foldMs, judgeMs, sums, linkBytes };
  }

  async function release(chain: Buffer, sums: BigUint64Array[]) {
    const spans = sums.map((sum, window) => ({
      window,
      from: window * perWindow,
      to: (window + 1) * perWindow,
      check: aggregator.checkOf(sum),
    }));
    const segments = spans.map((span) => ({ ...span, chain: chain.toString("hex") }));
    const phi = new BigUint64Array(aggregator.sum.lanes);
    for (const sum of sums) aggregator.add(phi, bytesOf(sum));

    const [releaseMs, tallies] = await timed(() => {
      const pads = new BigUint64Array(aggregator.sum.lanes);
      assert(segments.every((segment) => keyholder.checkSegment(secret, segment, pads)));
      const { proofs } = keyholder;
      const unmasking = new BigUint64Array(aggregator.sum.lanes);
      aggregator.add(
        unmasking,
        proofs ? Buffer.concat(spans.map((span) => proofs.unmask(secret, { ...span, chain }))) : bytesOf(pads),
      );
      const round = { id: "", phi: bytesOf(phi), readings: sums.length * perWindow, busiestReadings: 0 };
      return openRound(stream, keyholder, keys, { ...round, unmasking: bytesOf(unmasking) });
    });
    assert(typeof tallies !== "string", "the round is suspect");
    return { releaseMs, sums: workload.unitsOf(roundTotals(stream, tallies)) };
  }

  return async (readings: Reading[]) => {
    const chain = randomBytes(16);
    const { encryptMs, data } = await encrypt(chain, readings);
    const frames = Array.from({ length: readings.length / perWindow }, (_, window) =>
      nth(data, window, perWindow * ciphertext.bytes),
    );
    const { sums, ...checking } = await verifyAndAdd(chain, frames);
    return { bytes: ciphertext.bytes, encryptMs, ...checking, ...(await release(chain, sums)) };
  };
}
