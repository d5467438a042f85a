import { createCipheriv, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fromHex, toHex } from "../src/bytes.js";
import { fold } from "../src/lanes/fold.js";
import { bytesOf, lanesOf, subtractLanes } from "../src/lanes/lanes.js";
import { Chain } from "../src/scheme/chain.js";
import { deriveChainKey, Pads } from "../src/scheme/masked/pads.js";
import { SEEDED, streamOf } from "./helpers.js";

const vectors = JSON.parse(readFileSync(new URL("fixtures/pads.json", import.meta.url), "utf8"));
const shapeOf = (xor, sum) => ({ xorLanes: 1 + xor, lanes: 1 + xor + sum, bytes: 8 * (1 + xor + sum) });

function encrypt(pads, plaintext, window, from, to = from + 1) {
  const out = new BigUint64Array(plaintext.length);
  pads.add(plaintext, window, from, to, out, 0);
  return out;
}

describe.each(vectors)("known answers for window $window", (vector) => {
  const shape = shapeOf(vector.xorLanes, vector.sumLanes);
  const [secret, chain] = [vector.deviceSecret, vector.chainId].map(fromHex);

  test("chain key", () => expect(toHex(deriveChainKey(secret, chain, "blindsum/1/chain"))).toBe(vector.chainKey));

  test("ciphertexts", () => {
    const masker = new Pads(secret, chain, shape);
    const made = vector.plaintexts.map((hex, index) =>
      toHex(bytesOf(encrypt(masker, lanesOf(fromHex(hex)), vector.window, vector.from + index))),
    );
    expect(made).toEqual(vector.ciphertexts);
  });

  test("Φ, its check lane and Θ", () => {
    const phi = new BigUint64Array(shape.lanes);
    fold(shape, phi, fromHex(vector.ciphertexts.join("")));
    expect(toHex(bytesOf(phi))).toBe(vector.phi);
    const zero = new BigUint64Array(shape.lanes);
    const pads = encrypt(new Pads(secret, chain, shape), zero, vector.window, vector.from, vector.to);
    expect(pads[0]).toBe(phi[0]);
    subtractLanes(shape, phi, pads, 0);
    expect(toHex(bytesOf(phi))).toBe(vector.theta);
  });
});

/** K(w, i), straight from its definition. */
function padOf(key, shape, window, number) {
  const counter = Buffer.alloc(16);
  counter.writeBigInt64BE(BigInt(window));
  counter.writeBigUInt64BE(BigInt(number * Math.ceil(shape.bytes / 16)), 8);
  return lanesOf(createCipheriv("aes-256-ctr", key, counter).update(Buffer.alloc(shape.bytes)));
}

test("the buffered keystream gives the defined pads, through refills and changes of window", () => {
  const lanes = fc.oneof(fc.nat(6), fc.constantFrom(700, 5000));
  const stretches = fc.array(fc.tuple(fc.integer({ min: -2, max: 2 }), fc.integer({ min: 1, max: 40 })), {
    minLength: 1,
    maxLength: 5,
  });
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 32, maxLength: 32 }),
      lanes,
      fc.nat(6),
      stretches,
      (secret, xor, sum, runs) => {
        const chain = secret.subarray(16);
        const key = deriveChainKey(secret, chain, "blindsum/1/chain");
        const shape = shapeOf(xor, sum);
        const masker = new Pads(secret, chain, shape);
        const zero = new BigUint64Array(shape.lanes);
        let number = 0;
        for (const [window, count] of runs) {
          const phi = new BigUint64Array(shape.lanes);
          const from = number;
          for (; number < from + count; number++) {
            const expected = padOf(key, shape, window, number + 1);
            subtractLanes(shape, expected, padOf(key, shape, window, number), 0);
            const made = bytesOf(encrypt(masker, zero, window, number));
            expect(Buffer.compare(made, bytesOf(expected))).toBe(0);
            fold(shape, phi, made);
          }
          // The same object goes back for them, and the next run must still get its own.
          expect(Buffer.compare(bytesOf(encrypt(masker, zero, window, from, number)), bytesOf(phi))).toBe(0);
        }
      },
    ),
    { ...SEEDED, numRuns: 60 },
  );
});

test("there is no pad outside a chain, where the counter would run into another window's", () => {
  const pads = new Pads(randomBytes(32), randomBytes(16), shapeOf(0, 3));
  const add = (from, to) => () => encrypt(pads, new BigUint64Array(4), 0, from, to);
  add(2 ** 31 - 2, 2 ** 31 - 1)();
  for (const [from, to] of [
    [2 ** 31 - 1, 2 ** 31],
    [-1, 0],
    [2, 2],
  ])
    expect(add(from, to)).toThrow("within its chain");
});

test("every chain is drawn fresh, so equal readings never give equal ciphertexts", async () => {
  const stream = streamOf({ x: { type: "flag" } });
  const source = (await stream.scheme.device()).ciphers({ secret: randomBytes(32) });
  const seen = new Set();
  for (let start = 0; start < 20; start++) {
    const chain = new Chain(stream, source, randomBytes);
    for (let reading = 0; reading < 20; reading++) {
      const out = new BigUint64Array(3);
      chain.encrypt(new BigUint64Array(3), 0, out, 0);
      seen.add(out.join());
    }
  }
  expect(seen.size).toBe(400);
});

test("a chain ends before its pad counter leaves 32 bits", () => {
  const stream = streamOf({ x: { type: "bits", width: 2 ** 20 } });
  const blocks = Math.ceil(stream.layout.plaintext.bytes / 16);
  const chain = new Chain(stream, () => ({ encrypt() {} }), randomBytes);
  const lanes = new BigUint64Array(0);
  for (let tries = 0; !chain.isFull && tries < 600_000; tries++) chain.encrypt(lanes, 0, lanes, 0);
  expect((chain.next + 1) * blocks).toBeLessThanOrEqual(2 ** 32);
  expect((chain.next + 2) * blocks).toBeGreaterThan(2 ** 32);
  expect(() => chain.encrypt(lanes, 0, lanes, 0)).toThrow(/full/);
});

test("a check lane that is not zero makes a round suspect", async () => {
  const { decrypt } = await streamOf({ x: { type: "flag", required: true } }).scheme.keyholder();
  const thetaOf = (checkLane) => decrypt(undefined, bytesOf(BigUint64Array.of(checkLane, 1n)), new Uint8Array(16));
  expect(thetaOf(0n)).toEqual(BigUint64Array.of(0n, 1n));
  expect(thetaOf(1n)).not.toBeInstanceOf(BigUint64Array);
});
