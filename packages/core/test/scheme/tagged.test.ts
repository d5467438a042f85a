import { createCipheriv, createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fromHex, toHex } from "../../src/bytes.js";
import { fold } from "../../src/lanes/fold.js";
import { addLanes, bytesOf, lanesOf, subtractLanes } from "../../src/lanes/lanes.js";
import { unmask } from "../../src/scheme/masked/faces.js";
import { Pads } from "../../src/scheme/masked/pads.js";
import { commitmentTo, wrapTagKey } from "../../src/scheme/stream-keys.js";
import { Tagger, taggedDevice } from "../../src/scheme/tagged/faces.js";
import { withTags } from "../../src/scheme/tagged/scheme.js";
import { SEEDED } from "../helpers.js";

const vectors = JSON.parse(readFileSync(new URL("../fixtures/tagged.json", import.meta.url), "utf8"));

describe.each(vectors)("known answers for $xorLanes XOR and $sumLanes sum lanes", (vector) => {
  const shape = withTags({ xorLanes: 1 + vector.xorLanes, lanes: 1 + vector.xorLanes + vector.sumLanes });
  const [secret, chain, tagKey] = [vector.deviceSecret, vector.chainId, vector.tagKey].map(fromHex);
  const untagged = vector.plaintexts.map((hex) => lanesOf(fromHex(hex)).slice(0, shape.tags.at));

  test("the tag key's commitment and wrapping", () => {
    expect(commitmentTo("tag", tagKey)).toBe(vector.commitment);
    expect(toHex(wrapTagKey(secret, tagKey))).toBe(vector.wrappedTagKey);
  });

  test("tags", () => {
    const tagged = untagged.map((plaintext) => {
      const lanes = new BigUint64Array(shape.lanes);
      lanes.set(plaintext);
      new Tagger(tagKey, shape).tag(lanes);
      return toHex(bytesOf(lanes));
    });
    expect(tagged).toEqual(vector.plaintexts);
  });

  test("ciphertexts", () => {
    const stream = { definition: { commitments: { tag: vector.commitment } } };
    const cipher = taggedDevice(stream, shape).ciphers({ secret, tagKey })(chain);
    const out = new BigUint64Array(shape.lanes * untagged.length);
    for (const [index, plaintext] of untagged.entries()) {
      cipher.encrypt(plaintext, vector.window, vector.from + index, out, index * shape.lanes);
    }
    expect(toHex(bytesOf(out))).toBe(vector.ciphertexts.join(""));
  });

  test("Φ and Θ", () => {
    const phi = new BigUint64Array(shape.lanes);
    fold(shape, phi, fromHex(vector.ciphertexts.join("")));
    expect(toHex(bytesOf(phi))).toBe(vector.phi);
    const pads = new BigUint64Array(shape.lanes);
    new Pads(secret, chain, shape).add(pads, vector.window, vector.from, vector.to, pads, 0);
    expect(toHex(bytesOf(unmask(shape, bytesOf(phi), bytesOf(pads))))).toBe(vector.theta);
  });
});

describe("arithmetic in lanes agrees with that of whole numbers", () => {
  const edges = fc.constantFrom(0n, 1n, 2n ** 32n - 1n, 2n ** 32n, 2n ** 63n - 1n, 2n ** 63n, 2n ** 64n - 1n);
  const lanesOfLength = (length) =>
    fc.array(fc.oneof(edges, fc.bigInt(0n, 2n ** 64n - 1n)), { minLength: length, maxLength: length });
  const wholeAt = (lanes, at) => lanes[at] + (lanes[at + 1] << 64n);
  const shape = withTags({ xorLanes: 1, lanes: 5 });
  const { sumAt } = shape.tags;

  test("for a sum tag", () => {
    const property = fc.property(fc.uint8Array({ minLength: 32, maxLength: 32 }), lanesOfLength(7), (key, values) => {
      const sumKey = createHmac("sha256", key).update("blindsum/1/tag-sum").digest();
      const alphas = lanesOf(createCipheriv("aes-256-ctr", sumKey, Buffer.alloc(16)).update(Buffer.alloc(64)));
      const expected = values
        .slice(1, sumAt)
        .reduce((sum, value, index) => sum + wholeAt(alphas, 2 * index) * value, 0n);
      const lanes = BigUint64Array.from(values);
      new Tagger(key, shape).tag(lanes);
      expect(wholeAt(lanes, sumAt)).toBe(expected % 2n ** 128n);
    });
    fc.assert(property, SEEDED);
  });

  test("for carries and borrows", () => {
    const property = fc.property(lanesOfLength(7), lanesOfLength(7), fc.constantFrom(1n, -1n), (left, right, sign) => {
      const sum = BigUint64Array.from(left);
      (sign > 0n ? addLanes : subtractLanes)(shape, sum, BigUint64Array.from(right), 0);
      expect(wholeAt(sum, sumAt)).toBe(BigInt.asUintN(128, wholeAt(left, sumAt) + sign * wholeAt(right, sumAt)));
    });
    fc.assert(property, { ...SEEDED, numRuns: 1000 });
  });
});
