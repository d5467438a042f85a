import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toHex } from "../../src/bytes.js";
import { bytesOf } from "../../src/lanes/lanes.js";
import { encodeManifest } from "../../src/round/manifest.js";
import { commitmentTo } from "../../src/scheme/stream-keys.js";
import { SEEDED, streamOf } from "../helpers.js";

const key = Buffer.alloc(32, 7);
const [tag, verify] = ["tag", "verify"].map((kind) => commitmentTo(kind, key));
const vectorOf = (length) => ({ x: { type: "vector", length, min: 0, max: 1, required: true } });
const secretOf = (seed) => createHash("sha256").update(String(seed)).digest();

/** A segment of zeros as a device's own cipher makes it, which is OpenSSL's. */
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

/** The entries keep their order, and start at an odd address. */
async function check(stream, segments) {
  const entries = Buffer.concat([Buffer.of(0), ...segments.map(({ entry }) => encodeManifest(stream, [entry]))]);
  const secrets = Buffer.concat(segments.map(({ secret }) => secret));
  return (await stream.scheme.keyholder()).checkSegments(entries.subarray(1), secrets);
}

describe.each([
  ["masked", streamOf(vectorOf(3))],
  ["masked, with an odd number of lanes", streamOf(vectorOf(18))],
  ["masked, too wide for the kernels", streamOf(vectorOf(20))],
  ["masked, wide", streamOf(vectorOf(300))],
  ["tagged", streamOf({ ...vectorOf(2), y: { type: "any" } }, { scheme: "tagged", commitments: { tag } })],
  ["proved", streamOf(vectorOf(1), { scheme: "proved", maxReadings: 9, commitments: { tag, verify } })],
])("segments of %s", (_, stream) => {
  const { aggregator, chainReadings } = stream.scheme;

  test("are genuine, and the unmaskings of two calls add up to their pads", async () => {
    const windows = fc.integer({ min: -(2 ** 36), max: 2 ** 36 });
    const spans = fc.tuple(fc.nat(), windows, fc.nat(chainReadings - 3), fc.integer({ min: 1, max: 3 }));
    const property = fc.asyncProperty(fc.array(spans, { maxLength: 5 }), fc.nat(5), async (drawn, cut) => {
      const made = drawn.map(([seed, window, from, count]) => segmentOf(stream, seed, window, from, from + count));
      const segments = await Promise.all(made);
      const [phi, pads] = [0, 1].map(() => new BigUint64Array(aggregator.sum.lanes));
      for (const { sum } of segments) aggregator.add(phi, bytesOf(sum));
      for (const some of [segments.slice(0, cut), segments.slice(cut)]) {
        const { genuine, unmasking } = await check(stream, some);
        expect([...genuine]).toEqual(some.map(() => 1));
        aggregator.add(pads, unmasking);
      }
      expect(toHex(bytesOf(pads))).toBe(toHex(bytesOf(phi)));
    });
    await fc.assert(property, { ...SEEDED, numRuns: 25 });
  });

  test("are not genuine with anything changed, and leave their neighbours so", async () => {
    const good = await segmentOf(stream, 1, 5, 2, 4);
    const changes = [{ window: 6 }, { from: 3 }, { to: 5 }, { epoch: 1 }, { chain: "00" }, { check: "00" }];
    const bad = changes.map((change) => ({ ...good, entry: { ...good.entry, ...change } }));
    bad.push({ ...good, secret: secretOf(2) });
    const { genuine } = await check(stream, [good, ...bad, good]);
    expect([...genuine]).toEqual([1, ...bad.map(() => 0), 1]);
  });

  test("are not genuine with an invalid span, even where the check value fits it", async () => {
    const good = await segmentOf(stream, 1, 5, 2, 4);
    const segments = [
      { ...good, entry: { ...good.entry, from: 4, to: 2 } },
      await segmentOf(stream, 1, 5, 2, 2),
      await segmentOf(stream, 1, 2 ** 50, 2, 3),
      await segmentOf(stream, 1, 5, chainReadings, chainReadings + 1),
      await segmentOf(stream, 1, 5, chainReadings - 1, chainReadings),
    ];
    expect([...(await check(stream, segments)).genuine]).toEqual([0, 0, 0, 0, 1]);
  });

  test("need whole entries, and a secret for each", async () => {
    const { checkSegments } = await stream.scheme.keyholder();
    expect(() => checkSegments(new Uint8Array(76), key)).toThrow(/inside an entry/);
    expect(() => checkSegments(new Uint8Array(2 * 77), key)).toThrow(/one secret/);
  });
});

test("a segment of the paper's scheme is genuine if its span is valid", async () => {
  const stream = streamOf({ x: { type: "bits", width: 8 } }, { scheme: "paper" });
  const entry = { device: "", chain: "", epoch: 0, window: 0, from: 1, check: "" };
  const segments = [2, 1].map((to) => ({ entry: { ...entry, to }, secret: key }));
  const { genuine, unmasking } = await check(stream, segments);
  expect([[...genuine], unmasking.length]).toEqual([[1, 0], stream.scheme.aggregator.sum.bytes]);
});
