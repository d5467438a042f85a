// The limits on sizes, and the checks of them. A wrong size is the caller's mistake, so it throws.

/**
 * The most elements in a measurement, an output or a vector (2 MiB of them), and the most constraints. A gadget
 * polynomial then has at most 2^19 values, which is as many products as the kernels can sum.
 */
export const MAX_LENGTH = 2 ** 17; // limit on streams: elements or constraints of a `proved` reading -> `bad_stream`

/** The most terms in all of a circuit's forms. Each takes 24 bytes of a memory that never shrinks. */
export const MAX_TERMS = 2 ** 20;

export function checkRange(name: string, value: number, least: number, most: number): void {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${value}`);
  }
}

export function checkSize(name: string, bytes: Uint8Array, size: number): void {
  if (bytes.length !== size) throw new RangeError(`${name} must have ${size} bytes, not ${bytes.length}`);
}
