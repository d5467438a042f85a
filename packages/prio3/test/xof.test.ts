import { describe, expect, test } from "vitest";
import { decodeVec, expand, MAX_LENGTH, MODULUS } from "../src/index.js";
import { copyOut, wiping } from "../src/kernels.js";
import { encodeVec } from "./plain/field.js";
import { Xof } from "./plain/xof.js";
import { bytesFrom, hex } from "./support.js";

function expectAgreement(seedSize, dstSize, binderSize, bytes, elements) {
  const inputs = [bytesFrom("seed", seedSize), bytesFrom("dst", dstSize), bytesFrom("binder", binderSize)];
  const plain = new Xof(...inputs);
  expect(hex(expand(...inputs, bytes, elements))).toBe(
    hex(plain.next(bytes)) + hex(encodeVec(plain.nextVec(elements))),
  );
}

describe("XofTurboShake128", () => {
  test("agrees with the plain version wherever in a block the input or the bytes end", () => {
    for (let size = 0; size <= 2 * 168 + 1; size++) {
      expectAgreement(32, 20, size, 32, 0);
      expectAgreement(32, size, 5, size, 12);
    }
  });

  test("agrees with the plain version on the shortest and longest seeds and tags", () => {
    expectAgreement(0, 0, 0, 1, 1);
    expectAgreement(255, 65_535, 3000, 3000, 300);
  });

  test("skips a candidate that is not below the modulus", () => {
    const drawn = wiping((kernels) => {
      const block = encodeVec([MODULUS, MODULUS - 1n, 2n ** 128n - 1n, MODULUS + 1n, 5n]);
      new Uint8Array(kernels.memory.buffer).set(block, kernels.STATE.value);
      const out = kernels.take(32);
      kernels.nextVec(out, 2);
      return copyOut(out, 32);
    });
    expect(decodeVec(drawn)).toEqual([MODULUS - 1n, 5n]);
  });

  test("refuses sizes past its limits", () => {
    const some = new Uint8Array(32);
    expect(() => expand(new Uint8Array(256), some, some, 1)).toThrow("the size of a seed");
    expect(() => expand(some, new Uint8Array(65_536), some, 1)).toThrow("domain separation tag");
    expect(() => expand(some, some, new Uint8Array(16 * MAX_LENGTH + 1), 1)).toThrow("binder");
    for (const count of [-1, 0.5, Number.NaN, 2 ** 32]) {
      expect(() => expand(some, some, some, count)).toThrow("number of bytes");
      expect(() => expand(some, some, some, 0, count)).toThrow("number of elements");
    }
  });
});

test("a result goes into the place given for it, which must have its size", () => {
  const inputs = [new Uint8Array(32).fill(1), Uint8Array.of(2), Uint8Array.of(3)];
  for (const elements of [1, 9]) {
    const place = new Uint8Array(5 + 16 * elements);
    expect(expand(...inputs, 5, elements, place)).toBe(place);
    expect(place).toEqual(expand(...inputs, 5, elements));
    expect(() => expand(...inputs, 4, elements, place)).toThrow(/place for a result/);
  }
});
