import { KERNELS } from "./kernels.generated.js";
import { addTags, bytesOf, lanesOf, type Shape } from "./lanes.js";

type Kernel = (sum: number, term: number, length: number) => void;

interface Kernels {
  memory: WebAssembly.Memory;
  xor: Kernel;
  add: Kernel;
}

/** A piece of the sum and a piece of a term stay in the processor's first cache together. A multiple of 64. */
const PIECE_BYTES = 12 * 1024;

export const simdAvailable: boolean = typeof WebAssembly === "object" && WebAssembly.validate(KERNELS);

let kernels: Kernels | undefined;

/** sum += each vector in `terms`, sixteen bytes at a time. */
export function foldWithSimd(shape: Shape, sum: BigUint64Array, terms: Uint8Array): void {
  kernels ??= new WebAssembly.Instance(new WebAssembly.Module(KERNELS)).exports as unknown as Kernels;
  const { xor, add, memory } = kernels;
  const heap = new Uint8Array(memory.buffer);
  const sumBytes = bytesOf(sum);
  const xorBytes = shape.xorLanes * 8;
  const { tags } = shape;
  const plainBytes = (tags?.at ?? shape.lanes) * 8;
  const { buffer, byteOffset } = terms;

  for (let start = 0; start < plainBytes; ) {
    const isXor = start < xorBytes;
    const kernel = isXor ? xor : add;
    const length = Math.min(PIECE_BYTES, (isXor ? xorBytes : plainBytes) - start);
    heap.set(sumBytes.subarray(start, start + length));
    for (let at = start; at < terms.length; at += shape.bytes) {
      heap.set(new Uint8Array(buffer, byteOffset + at, length), PIECE_BYTES);
      kernel(0, PIECE_BYTES, length);
    }
    sumBytes.set(heap.subarray(0, length), start);
    start += length;
  }
  if (!tags) return;
  for (let at = 0; at < terms.length; at += shape.bytes) {
    addTags(tags, sum, 0, lanesOf(terms.subarray(at + plainBytes, at + shape.bytes)), -tags.at);
  }
}
