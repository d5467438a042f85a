import { addLanes, bytesOf, type Shape, subtractLanes } from "../../lanes/lanes.js";
import type { Span } from "../segments.js";
import { openKeystream, padStride, readKeystream } from "./pads.js";

/** Reading this much keystream costs about as much as making a second cipher. */
const READ_THROUGH_LANES = 512;

/** Adds up K(w, to) − K(w, from) over segments. Φ less that sum is Θ. */
export class PadSum {
  readonly sum: BigUint64Array;
  readonly #shape: Shape;
  readonly #stride: number;
  readonly #pads: BigUint64Array;
  readonly #padBytes: Uint8Array;

  constructor(shape: Shape) {
    this.#shape = shape;
    this.#stride = padStride(shape);
    this.sum = new BigUint64Array(shape.lanes);
    this.#pads = new BigUint64Array(Math.max(READ_THROUGH_LANES, 2 * this.#stride));
    this.#padBytes = bytesOf(this.#pads);
  }

  /** Returns the check lane that the segment must have. */
  add(chainKey: Uint8Array, { window, from, to }: Span): bigint {
    const shape = this.#shape;
    const stride = this.#stride;
    const keystream = openKeystream(chainKey, shape, window, from);
    let endAt = (to - from) * stride;
    if (endAt + stride <= this.#pads.length) {
      this.#padBytes.set(readKeystream(keystream, endAt + stride));
    } else {
      endAt = stride;
      this.#padBytes.set(readKeystream(keystream, stride));
      this.#padBytes.set(readKeystream(openKeystream(chainKey, shape, window, to), stride), stride * 8);
    }
    addLanes(shape, this.sum, this.#pads, endAt);
    subtractLanes(shape, this.sum, this.#pads, 0);
    return this.#pads[0]! ^ this.#pads[endAt]!;
  }
}
