// XofTurboShake128, read in one go, so that no stream's state outlives a call.
import { ENCODED_SIZE } from "./field.js";
import { copyIn, copyOut, wiping } from "./kernels.js";
import { checkRange, MAX_LENGTH } from "./limits.js";

export const SEED_SIZE = 32;
export const MAX_DST_SIZE = 65_535;
const MAX_SEED_SIZE = 255;
const MAX_BYTES = MAX_LENGTH * ENCODED_SIZE;

/** From one stream: `next(bytes)`, followed by the encoding of `next_vec(elements)`. It fills `into`, if given. */
export function expand(
  seed: Uint8Array,
  dst: Uint8Array,
  binder: Uint8Array,
  bytes: number,
  elements = 0,
  into?: Uint8Array,
): Uint8Array {
  checkRange("the size of a seed", seed.length, 0, MAX_SEED_SIZE);
  checkRange("the size of a domain separation tag", dst.length, 0, MAX_DST_SIZE);
  checkRange("the size of a binder", binder.length, 0, MAX_BYTES);
  checkRange("the number of bytes to expand", bytes, 0, MAX_BYTES);
  checkRange("the number of elements to expand", elements, 0, MAX_LENGTH);
  const size = bytes + elements * ENCODED_SIZE;
  return wiping((kernels) => {
    const out = kernels.take(size);
    kernels.expand(
      out,
      copyIn(seed),
      seed.length,
      copyIn(dst),
      dst.length,
      copyIn(binder),
      binder.length,
      bytes,
      elements,
    );
    return copyOut(out, size, into);
  });
}

export function expandIntoVec(seed: Uint8Array, dst: Uint8Array, binder: Uint8Array, length: number): Uint8Array {
  return expand(seed, dst, binder, 0, length);
}
