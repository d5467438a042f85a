import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toHex } from "../../src/bytes.js";
import { bytesOf } from "../../src/lanes/lanes.js";
import { SEGMENT_FAULTS } from "../../src/round/manifest.js";
import { ManifestReview } from "../../src/round/review.js";
import { commitmentTo } from "../../src/scheme/stream-keys.js";
import { SEEDED, streamOf } from "../helpers.js";

const key = Buffer.alloc(32, 7);
const [tag, verify] = ["tag", "verify"].map((kind) => commitmentTo(kind, key));
const vectorOf = (length) => ({ x: { type: "vector", length, min: 0, max: 1, required: true } });
const secretOf = (seed) => createHash("sha256").update(String(seed)).digest();

/** A segment of zeros as a device's own cipher makes it. */
async function segmentOf(stream, seed, window, from, to) {
  const { ciphertext, aggregator } = stream.scheme;
  const [secret, chain] = [secretOf(seed), secretOf(-seed).subarray(16)];
  const cipher = (await stream.scheme.device()).ciphers({ secret, tagKey: key })(chain);
  const [sum, out] = [aggregator.sum, ciphertext].map(({ lanes }) => new BigUint64Array(lanes));
  for (let number = from; number < to; number++) {
    cipher.encrypt(new BigUint64Array(stream.layout.plaintext.lanes), window, number, out, 0);
    if (aggregator.proofs) sum[0] ^= out[0];
    else aggregator.add(sum, bytesOf(out));
  }
  const entry = { device: "", chain: toHex(chain), epoch: 0, window, from, to, check: aggregator.checkOf(sum) };
  return { entry, secret, sum };
}

/** What the review finds wrong with each, as the only segment of a round. */
async function faultsOf(stream, segments) {
  const scheme = await stream.scheme.keyholder();
  return segments.map(({ entry, secret }) => {
    const review = new ManifestReview(stream, scheme);
    review.add(entry, { secret, revoked: false, span: {}, spent: false });
    const verdict = review.verdict();
    return verdict.accepted ? "none" : SEGMENT_FAULTS[verdict.faults[0]];
  });
}

describe.each([
  ["masked", streamOf(vectorOf(3))],
  ["masked, with an odd number of lanes", streamOf(vectorOf(18))],
  ["masked, wide", streamOf(vectorOf(300))],
  ["tagged", streamOf({ ...vectorOf(2), y: { type: "any" } }, { scheme: "tagged", commitments: { tag } })],
  ["proved", streamOf(vectorOf(1), { scheme: "proved", maxReadings: 9, commitments: { tag, verify } })],
])("segments of %s", (_, stream) => {
  const { aggregator, chainReadings } = stream.scheme;

  test("are genuine, and their unmaskings add up to their pads", async () => {
    const { checkSegment } = await stream.scheme.keyholder();
    const windows = fc.integer({ min: -(2 ** 36), max: 2 ** 36 });
    const spans = fc.tuple(fc.nat(), windows, fc.nat(chainReadings - 3), fc.integer({ min: 1, max: 3 }));
    const property = fc.asyncProperty(fc.array(spans, { maxLength: 5 }), async (drawn) => {
      const made = drawn.map(([seed, window, from, count]) => segmentOf(stream, seed, window, from, from + count));
      const [phi, pads] = [0, 1].map(() => new BigUint64Array(aggregator.sum.lanes));
      for (const { entry, secret, sum } of await Promise.all(made)) {
        aggregator.add(phi, bytesOf(sum));
        expect(checkSegment(secret, entry, pads)).toBe(true);
      }
      expect(toHex(bytesOf(pads))).toBe(toHex(bytesOf(phi)));
    });
    await fc.assert(property, { ...SEEDED, numRuns: 25 });
  });

  test("are not genuine with anything changed", async () => {
    const good = await segmentOf(stream, 1, 5, 2, 4);
    const changes = [{ window: 6 }, { from: 3 }, { to: 5 }, { chain: "00" }, { check: "00".repeat(8) }, { check: "" }];
    const bad = changes.map((change) => ({ ...good, entry: { ...good.entry, ...change } }));
    bad.push({ ...good, secret: secretOf(2) });
    expect(await faultsOf(stream, [good, ...bad])).toEqual(["none", ...bad.map(() => "wrong_check")]);
  });

  test("are refused with an invalid span, even where the check value fits it", async () => {
    const last = await segmentOf(stream, 1, 5, chainReadings - 1, chainReadings);
    const changed = (change) => ({ ...last, entry: { ...last.entry, ...change } });
    const bad = [
      changed({ from: chainReadings, to: chainReadings - 1 }),
      changed({ from: chainReadings, to: chainReadings + 1 }),
      changed({ epoch: 1 }),
      await segmentOf(stream, 1, 5, 2, 2),
      await segmentOf(stream, 1, 2 ** 50, 2, 3),
    ];
    expect(await faultsOf(stream, [last, ...bad])).toEqual(["none", ...bad.map(() => "bad_range")]);
  });
});

test("a segment of the paper's scheme is genuine if its span is valid", async () => {
  const stream = streamOf({ x: { type: "bits", width: 8 } }, { scheme: "paper" });
  const entry = { device: "", chain: "", epoch: 0, window: 0, from: 1, check: "" };
  const segments = [2, 1].map((to) => ({ entry: { ...entry, to }, secret: key }));
  expect(await faultsOf(stream, segments)).toEqual(["none", "bad_range"]);
});
