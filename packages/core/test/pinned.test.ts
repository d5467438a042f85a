// What other programs have stored must mean the same for good. A fixture is never edited.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fromHex, toHex } from "../src/bytes.js";
import { keyPair } from "../src/enrolment/keys.js";
import * as core from "../src/index.js";
import { withCommitments } from "../src/scheme/stream-keys.js";
import { Stream } from "../src/stream/stream.js";
import { SECRET_KEY, STREAMS } from "./pinned-samples.js";

const fixture = (name) => JSON.parse(readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8"));

test.each(Object.keys(STREAMS))("the canonical JSON, commitments and digest of a stream are pinned: %s", (name) => {
  const pinned = fixture("streams-2.json")[name];
  const keys = keyPair({ suite: "xwing", bytes: Buffer.alloc(0) }, SECRET_KEY);
  const factsOf = ({ canonical, digest, agreedDigest, scheme }) => ({
    canonical,
    digest,
    agreedDigest,
    ciphertextBytes: scheme.ciphertext.bytes,
  });
  expect(factsOf(withCommitments(core.defineStream(STREAMS[name]), keys))).toEqual(pinned);
  expect(factsOf(new Stream(pinned.canonical))).toEqual(pinned);
});

const portable = fixture("portable-1.json");
const stream = core.defineStream(portable.stream);

test.each([
  ["publicKey", (bytes) => core.encodePublicKey(core.decodePublicKey(bytes))],
  ["keyPair", (bytes) => core.encodeKeyPair(core.decodeKeyPair(bytes))],
  ["enrolment", (bytes) => core.encodeEnrolment(core.decodeEnrolment(bytes))],
  ["ciphertext", (bytes) => core.encodeCiphertext(stream, core.decodeCiphertext(stream, bytes))],
  ["sum", (bytes) => core.encodeSum(core.decodeSum(stream, bytes))],
])("the encoding of a %s is pinned", (kind, recode) => {
  expect(toHex(recode(fromHex(portable[kind])))).toBe(portable[kind]);
});

test("a pinned ciphertext adds to a pinned sum, and pinned keys decrypt it", async () => {
  const decryptor = await core.createDecryptor(stream, core.decodeKeyPair(fromHex(portable.keyPair)));
  await decryptor.enrol(core.decodeEnrolment(fromHex(portable.enrolment)));
  const sum = core.decodeSum(stream, fromHex(portable.sum));
  sum.add(core.decodeCiphertext(stream, fromHex(portable.ciphertext)));
  expect(decryptor.decrypt(sum)).toMatchObject({ readings: 3, values: { kwh: { sumExact: "21.500" } } });
});
