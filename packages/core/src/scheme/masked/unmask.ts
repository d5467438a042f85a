// The keyholder's side of the pads: it needs only the two at the ends of each segment.
import { createSecretKey } from "node:crypto";
import { addLanes, bytesOf, lanesOf, type Shape, subtractLanes } from "../../lanes/lanes.js";
import { encryptBlocks, hmac } from "../primitives.js";
import type { Span } from "../segments.js";
import { chainMessage, openKeystream, padStride, readKeystream, writeCounters } from "./pads.js";

/** For pads up to this size, writing the counters of both costs less than making a cipher for each. */
const SHORT_PAD_BYTES = 2048;

/** What `deriveChainKey` gives a device, by a way that is quicker for those who derive many. */
export function chainKeyOf(deviceSecret: Uint8Array, chainId: Uint8Array): Uint8Array {
  return hmac(deviceSecret, chainMessage(chainId));
}

/** Adds up K(w, to) − K(w, from) over segments. Φ less that sum is Θ. */
export class PadSum {
  readonly sum: BigUint64Array;
  readonly #shape: Shape;
  readonly #endPads: EndPads;

  constructor(shape: Shape) {
    this.#shape = shape;
    this.#endPads = shape.bytes <= SHORT_PAD_BYTES ? fromCounters(shape) : fromKeystreams(shape);
    this.sum = new BigUint64Array(shape.lanes);
  }

  /** Returns the check lane that the segment must have. */
  add(chainKey: Uint8Array, span: Span): bigint {
    const { first, last } = this.#endPads(chainKey, span);
    addLanes(this.#shape, this.sum, last, 0);
    subtractLanes(this.#shape, this.sum, first, 0);
    return first[0]! ^ last[0]!;
  }
}

/** Gives K(w, from) and K(w, to), which the next call may overwrite. */
type EndPads = (chainKey: Uint8Array, span: Span) => { first: BigUint64Array; last: BigUint64Array };

function fromCounters(shape: Shape): EndPads {
  const stride = padStride(shape);
  const both = new BigUint64Array(2 * stride);
  const pads = { first: both.subarray(0, stride), last: both.subarray(stride) };
  const [blocks, counters] = [bytesOf(both), new DataView(both.buffer)];
  return (chainKey, { window, from, to }) => {
    writeCounters(counters, 0, stride * 8, shape, window, from);
    writeCounters(counters, stride * 8, stride * 16, shape, window, to);
    encryptBlocks(chainKey, blocks);
    return pads;
  };
}

function fromKeystreams(shape: Shape): EndPads {
  const stride = padStride(shape);
  return (chainKey, { window, from, to }) => {
    // Node 24 takes long to find out that plain bytes are not a key object.
    const key = createSecretKey(chainKey);
    const start = openKeystream(key, shape, window, from);
    const end = to === from + 1 ? start : openKeystream(key, shape, window, to);
    const first = lanesOf(readKeystream(start, stride));
    return { first, last: lanesOf(readKeystream(end, stride)) };
  };
}
