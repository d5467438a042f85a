import { expect, test } from "vitest";
import { defineStream, inGroup } from "../../src/stream/index.js";

test("the groups of a stream in the paper's scheme prepare its key once", async () => {
  const fields = { b: { type: "bits", width: 4 } };
  const stream = defineStream({ name: "p", interval: "1m", scheme: "paper", code: "hamming-3", fields });
  const { publicKey, secretKey } = (await stream.scheme.keyholder()).makeOwnKeys();
  let reads = 0;
  const keys = {
    publicKey,
    get secretKey() {
      reads++;
      return secretKey;
    },
  };
  for (const group of ["north", "south", "east"]) {
    const face = await inGroup(stream, group).scheme.keyholder();
    expect([...face.decrypt(keys, new Uint8Array(stream.scheme.ciphertext.bytes))]).toEqual([0n]);
  }
  expect(reads).toBe(1);
});
