// The keyholder's side of the pads: it needs only the two at the ends of each segment.
import { addLanes, bytesOf, type Shape, subtractLanes } from "../../lanes/lanes.js";
import { encryptBlocks, hmac } from "../primitives.js";
import type { Span } from "../segments.js";
import { chainMessage, openKeystream, padStride, readKeystream, writeCounters } from "./pads.js";

/** Up to this, writing the counters of two pads costs less than making a cipher for each. */
const SHORT_PADS_BYTES = 4096;

/** What `deriveChainKey` gives a device, by a way that is quicker for those who derive many. */
export function chainKeyOf(deviceSecret: Uint8Array, chainId: Uint8Array): Uint8Array {
  return hmac(deviceSecret, chainMessage(chainId));
}

/** Adds up K(w, to) − K(w, from) over segments. Φ less that sum is Θ. */
export class PadSum {
  readonly sum: BigUint64Array;
  readonly #shape: Shape;
  readonly #stride: number;
  /** Three views of K(w, from) and, after it, K(w, to). */
  readonly #pads: BigUint64Array;
  readonly #padBytes: Uint8Array;
  readonly #counters: DataView;

  constructor(shape: Shape) {
    this.#shape = shape;
    this.#stride = padStride(shape);
    this.sum = new BigUint64Array(shape.lanes);
    this.#pads = new BigUint64Array(2 * this.#stride);
    this.#padBytes = bytesOf(this.#pads);
    this.#counters = new DataView(this.#pads.buffer);
  }

  /** Returns the check lane that the segment must have. */
  add(chainKey: Uint8Array, span: Span): bigint {
    if (this.#padBytes.length <= SHORT_PADS_BYTES) this.#encryptCounters(chainKey, span);
    else this.#readKeystreams(chainKey, span);
    addLanes(this.#shape, this.sum, this.#pads, this.#stride);
    subtractLanes(this.#shape, this.sum, this.#pads, 0);
    return this.#pads[0]! ^ this.#pads[this.#stride]!;
  }

  #encryptCounters(chainKey: Uint8Array, { window, from, to }: Span): void {
    const bytes = this.#stride * 8;
    writeCounters(this.#counters, 0, bytes, this.#shape, window, from);
    writeCounters(this.#counters, bytes, 2 * bytes, this.#shape, window, to);
    encryptBlocks(chainKey, this.#padBytes);
  }

  #readKeystreams(chainKey: Uint8Array, { window, from, to }: Span): void {
    const first = openKeystream(chainKey, this.#shape, window, from);
    const last = to === from + 1 ? first : openKeystream(chainKey, this.#shape, window, to);
    this.#padBytes.set(readKeystream(first, this.#stride));
    this.#padBytes.set(readKeystream(last, this.#stride), this.#stride * 8);
  }
}
