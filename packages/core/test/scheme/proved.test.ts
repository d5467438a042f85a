import { readFileSync } from "node:fs";
import { decodeVec, ENCODED_SIZE, encodeVec, vecAdd } from "@blindsum/prio3";
import { describe, expect, test } from "vitest";
import { fromHex, toHex } from "../../src/bytes.js";
import { bytesOf } from "../../src/lanes/lanes.js";
import { circuitOf, measure } from "../../src/scheme/proved/circuit.js";
import { prove } from "../../src/scheme/proved/device.js";
import { partsOf } from "../../src/scheme/proved/parts.js";
import { alphaOf, prio3For } from "../../src/scheme/proved/report.js";
import { provedScheme } from "../../src/scheme/proved/scheme.js";
import { ChainSeeds } from "../../src/scheme/proved/seeds.js";
import { commitmentTo } from "../../src/scheme/stream-keys.js";
import { streamOf, thetaOf } from "../helpers.js";

const vectors = JSON.parse(readFileSync(new URL("../fixtures/proved.json", import.meta.url), "utf8"));

describe.each(vectors)("known answers for $constraints constraints", async (vector) => {
  const { window, digest } = vector;
  const [secret, chain, tagKey, verifyKey] = ["deviceSecret", "chainId", "tagKey", "verifyKey"].map((name) =>
    fromHex(vector[name]),
  );
  const commitments = { tag: commitmentTo("tag", tagKey), verify: commitmentTo("verify", verifyKey) };
  const stream = streamOf(vector.fields, { scheme: "proved", maxReadings: 9, commitments });
  const scheme = provedScheme({ ...stream, digest });
  const parts = partsOf(stream.layout.fields);
  const prio3 = prio3For(parts, digest);
  const ask = await scheme.aggregator.proofs.verifier(verifyKey);
  const { proofs } = await scheme.keyholder();
  const judge = proofs.judge(tagKey, verifyKey);
  const verdictOn = (first, questions) => judge(secret, { chain, window, first, questions });
  const verify = (number, ciphertext) => {
    const { question, finish } = ask(ciphertext);
    return finish(verdictOn(number, question));
  };
  const [good] = vector.readings;

  test("the circuit, and the sizes that are worked out without it", () => {
    expect([circuitOf(parts).constraints.length, prio3.chunkLength]).toEqual([vector.constraints, vector.chunkLength]);
    expect(scheme.ciphertext.bytes).toBe(good.ciphertext.length / 2);
    expect(scheme.aggregator.proofs.questionBytes).toBe(ask(fromHex(good.ciphertext)).question.length);
  });

  test.each(vector.readings)("reading $number, with fault $fault", (reading) => {
    const meas = new Uint8Array(prio3.measSize);
    measure(parts, thetaOf(stream, [reading.values]), meas);
    const [, index, value] = /^element (\d+) .* set to (-?\d+)$/.exec(reading.fault) ?? [];
    if (index) meas.set(encodeVec([BigInt(value)]), index * ENCODED_SIZE);
    const prover = { prio3, alpha: alphaOf(tagKey, prio3), seeds: new ChainSeeds(secret, chain) };
    const fresh = fromHex(reading.nonce + reading.leaderBlind + reading.proveSeed);
    const made = prove(prover, window, reading.number, meas, fresh);
    const tA = made.subarray(-48, -32);
    if (reading.fault === "the tag share is 1 too high") tA.set(vecAdd(tA, encodeVec([1n])));
    expect(toHex(made)).toBe(reading.ciphertext.slice(16));

    const { question, finish } = ask(fromHex(reading.ciphertext));
    expect(toHex(question.subarray(104))).toBe(reading.verifierShare + reading.z + reading.s);
    const verdict = verdictOn(reading.number, question);
    expect(toHex(verdict)).toBe(reading.accepted ? `01${reading.jointRandSeed}` : "00".repeat(33));
    expect(finish(verdict) !== undefined).toBe(reading.accepted);
  });

  test("a device's own ciphertext has the known check lane, fresh bytes, and passes", async () => {
    const cipher = (await scheme.device()).ciphers({ secret, tagKey })(chain);
    const [first, second] = [1, 2].map(() => {
      const out = new BigUint64Array(scheme.ciphertext.lanes);
      cipher.encrypt(thetaOf(stream, [good.values]), window, good.number, out, 0);
      return bytesOf(out);
    });
    expect(toHex(first.subarray(0, 8))).toBe(good.ciphertext.slice(0, 16));
    expect(first.subarray(8, 24)).not.toEqual(second.subarray(8, 24));
    expect(first.subarray(-80, -48)).not.toEqual(second.subarray(-80, -48));
    expect(verify(good.number, first)).toBeDefined();
  });

  test("Φ and Θ", () => {
    const sum = new BigUint64Array(scheme.aggregator.sum.lanes);
    const accepted = vector.readings.filter((reading) => reading.accepted);
    for (const { number, ciphertext } of accepted) scheme.aggregator.add(sum, verify(number, fromHex(ciphertext)));
    expect(toHex(bytesOf(sum).subarray(8))).toBe(vector.phi);
    for (const { number } of accepted) {
      scheme.aggregator.add(sum, proofs.unmask(secret, { chain, window, from: number, to: number + 1 }));
    }
    expect([sum[0], decodeVec(bytesOf(sum).subarray(8, -16)).map(String)]).toEqual([0n, vector.theta]);
  });

  test("a change in any part of a ciphertext is refused, the mac and check lane included", () => {
    for (let at = 0; at < scheme.ciphertext.bytes; at += 8) {
      const changed = fromHex(good.ciphertext);
      changed[at] ^= 1;
      expect(verify(good.number, changed)).toBeUndefined();
    }
  });

  test("an element that is not below the modulus is refused by either server", () => {
    for (const at of [88, scheme.ciphertext.bytes - 48, scheme.ciphertext.bytes - 32]) {
      expect(verify(good.number, fromHex(good.ciphertext).fill(0xff, at, at + 16))).toBeUndefined();
    }
    for (const at of [104, scheme.aggregator.proofs.questionBytes - 32, scheme.aggregator.proofs.questionBytes - 16]) {
      expect(verdictOn(good.number, ask(fromHex(good.ciphertext)).question.fill(0xff, at, at + 16))[0]).toBe(0);
    }
  });

  test("a well-formed report is refused under any nonce but the one that the device's mac is for", () => {
    const meas = new Uint8Array(prio3.measSize);
    measure(parts, thetaOf(stream, [good.values]), meas);
    const prover = { prio3, alpha: alphaOf(tagKey, prio3), seeds: new ChainSeeds(secret, chain) };
    const original = fromHex(good.ciphertext);
    const other = Buffer.concat([
      original.subarray(0, 8),
      prove(prover, window, good.number, meas, Buffer.alloc(80, 1)),
    ]);
    expect(verify(good.number, other)).toBeDefined();
    other.set(original.subarray(-16), other.length - 16);
    expect(verify(good.number, other)).toBeUndefined();
  });

  test("a question with another part of the joint randomness is refused by the keyholder", () => {
    const { question } = ask(fromHex(good.ciphertext));
    question[104 + prio3.verifierShareSize - 1] ^= 1;
    expect(toHex(verdictOn(good.number, question))).toBe("00".repeat(33));
  });

  test("an acceptance with another seed is refused by the aggregator", () => {
    const { question, finish } = ask(fromHex(good.ciphertext));
    const verdict = verdictOn(good.number, question);
    expect(finish(verdict.with(1, verdict[1] ^ 1))).toBeUndefined();
  });

  test("neither a device nor an aggregator takes a key that the stream does not commit to", async () => {
    const device = await scheme.device();
    expect(() => device.ciphers({ secret, tagKey: verifyKey })).toThrow(/tag key is not the one/);
    await expect(scheme.aggregator.proofs.verifier(tagKey)).rejects.toThrow(/verify key is not the one/);
  });
});
