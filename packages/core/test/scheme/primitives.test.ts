import { execFileSync } from "node:child_process";
import { createCipheriv, createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toHex } from "../../src/bytes.js";
import { encryptBlocks, hmac, instance } from "../../src/scheme/primitives.js";
import { SEEDED } from "../helpers.js";

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const EDGE_KEYS = [0, 0xff, 0x36, 0x5c].map((byte) => new Uint8Array(32).fill(byte));
const keys = fc.oneof({ weight: 9, arbitrary: bytes(32) }, fc.constantFrom(...EDGE_KEYS));

test("HMAC agrees with OpenSSL, for messages and keys on both sides of what the kernels take", () => {
  expect(instance()).toBeTruthy();
  fc.assert(
    fc.property(fc.oneof(keys, bytes(31), bytes(33)), bytes(70), (key, text) => {
      for (let length = 0; length <= text.length; length++) {
        const message = text.subarray(0, length);
        expect(toHex(hmac(key, message))).toBe(createHmac("sha256", key).update(message).digest("hex"));
      }
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test("AES agrees with OpenSSL, for as many blocks as the kernels take and more", () => {
  fc.assert(
    fc.property(keys, bytes(24 * 16), (key, text) => {
      for (let length = 0; length <= text.length; length += 16) {
        const blocks = text.slice(0, length);
        const expected = createCipheriv("aes-256-ecb", key, null).update(blocks);
        encryptBlocks(key, blocks);
        expect(toHex(blocks)).toBe(toHex(expected));
      }
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test("AES refuses part of a block, and a key of another size", () => {
  expect(() => encryptBlocks(new Uint8Array(32), new Uint8Array(17))).toThrow(/whole blocks/);
  expect(() => encryptBlocks(new Uint8Array(16), new Uint8Array(16))).toThrow(/key length/i);
});

test.each([
  ["HMAC", hmac, 48],
  ["AES", encryptBlocks, 320],
])("%s leaves nothing in the kernels' memory", (_, work, length) => {
  const memoryAfter = (byte) => {
    work(new Uint8Array(32).fill(byte), new Uint8Array(length).fill(byte));
    return Buffer.from(instance().kernels.memory.buffer.slice(0));
  };
  expect(memoryAfter(1).equals(memoryAfter(2))).toBe(true);
});

test("a total is decrypted where Node has no WebAssembly", () => {
  const program = `
    import * as core from ${JSON.stringify(new URL("../../../../dist/core.js", import.meta.url).href)};
    const fields = { n: { type: "number", min: 0, max: 9 } };
    const stream = core.defineStream({ name: "test", interval: "1m", minDevices: 1, fields });
    const keys = await core.generateKeys(stream, { suite: "xwing" });
    const [encryptor, decryptor] = [await core.createEncryptor(stream, keys.publicKey), await core.createDecryptor(stream, keys)];
    await decryptor.enrol(encryptor.enrolment);
    const sum = core.createSum(stream);
    for (const n of [3, 4]) sum.add(encryptor.encrypt({ n }));
    console.log(typeof WebAssembly, decryptor.decrypt(sum).values.n.sumExact);`;
  const flags = ["--jitless", "--input-type=module", "--eval", program];
  expect(String(execFileSync(process.execPath, flags, { stdio: "pipe" }))).toBe("undefined 7\n");
});
