// The one way to make pads, for the device that adds them and the keyholder that takes them off.
//
// K(w, i), the pad of number i in window w, is a stretch of AES-256-CTR under the chain's key. Its first counter block
// is w and then i times the blocks in a pad, so no two pads share a block.
import { type Cipher, createCipheriv, createHmac, createSecretKey, type KeyObject } from "node:crypto";
import { assert } from "../../errors.js";
import { addTags, lanesOf, type Shape, subtractTags } from "../../lanes/lanes.js";

const BLOCK_BYTES = 16;
/** AES runs at full speed in calls of this size, and it still fits the processor's first cache. */
const MOST_BYTES_AHEAD = 32 * 1024;
const NO_PADS: BigUint64Array = new BigUint64Array(0);
const counter = new DataView(new ArrayBuffer(BLOCK_BYTES));
let zeros = Buffer.alloc(MOST_BYTES_AHEAD);

/** The message ends as HKDF's first block does. */
export function deriveChainKey(secret: Uint8Array, chainId: Uint8Array, label: string | Uint8Array): Buffer {
  return createHmac("sha256", secret)
    .update(Buffer.concat([Buffer.from(label), chainId, Buffer.of(1)]))
    .digest();
}

/** The pads of one chain. */
export class Pads {
  readonly #key: KeyObject;
  readonly #shape: Shape;
  /** A pad takes whole blocks. */
  readonly #blocks: number;
  #keystream: Cipher | undefined;
  /** Holds K(#window, i) for each i from #first up to #end, and #keystream goes on from there. */
  #held = NO_PADS;
  #window = Number.NaN;
  #first = 0;
  #end = 0;

  constructor(deviceSecret: Uint8Array, chainId: Uint8Array, shape: Shape) {
    this.#key = createSecretKey(deriveChainKey(deviceSecret, chainId, "blindsum/1/chain"));
    this.#shape = shape;
    this.#blocks = Math.ceil(shape.bytes / BLOCK_BYTES);
  }

  /**
   * Writes x + K(w, to) − K(w, from) to `out`, from lane `at`. A reading's ciphertext has `to` = `from` + 1, so the pads
   * of consecutive readings cancel but for the two ends.
   */
  add(x: BigUint64Array, window: number, from: number, to: number, out: BigUint64Array, at: number): void {
    assert(from >= 0 && from < to && (to + 1) * this.#blocks <= 2 ** 32, "a pad lies within its chain");
    const start = this.#hold(window, from);
    const starts = this.#held;
    const end = this.#hold(window, to);
    const ends = this.#held;

    const { xorLanes, tags } = this.#shape;
    const lanes = tags?.at ?? this.#shape.lanes;
    for (let lane = 0; lane < xorLanes; lane++) {
      out[at + lane] = BigInt.asUintN(64, x[lane]! ^ ends[end + lane]! ^ starts[start + lane]!);
    }
    for (let lane = xorLanes; lane < lanes; lane++) {
      out[at + lane] = BigInt.asUintN(64, x[lane]! + ends[end + lane]! - starts[start + lane]!);
    }
    if (!tags) return;
    for (let lane = lanes; lane < this.#shape.lanes; lane++) out[at + lane] = x[lane]!;
    addTags(tags, out, at, ends, end);
    subtractTags(tags, out, at, starts, start);
  }

  /** Sees to it that K(window, number) is held, and returns its first lane there. */
  #hold(window: number, number: number): number {
    if (window !== this.#window || number < this.#first || number >= this.#end) {
      const goesOn = window === this.#window && number === this.#end;
      if (!goesOn) this.#keystream = this.#keystreamAt(window, number);
      // A sensor may send one reading a window, so reads start small and double.
      const padBytes = this.#blocks * BLOCK_BYTES;
      const wanted = goesOn ? 2 * (this.#end - this.#first) : 2;
      const count = Math.min(wanted, Math.ceil(MOST_BYTES_AHEAD / padBytes));
      if (zeros.length < count * padBytes) zeros = Buffer.alloc(count * padBytes);
      this.#held = lanesOf(this.#keystream!.update(zeros.subarray(0, count * padBytes)));
      this.#window = window;
      this.#first = number;
      this.#end = number + count;
    }
    return (number - this.#first) * this.#blocks * 2;
  }

  #keystreamAt(window: number, number: number): Cipher {
    counter.setBigInt64(0, BigInt(window));
    counter.setBigUint64(8, BigInt(number * this.#blocks));
    return createCipheriv("aes-256-ctr", this.#key, counter);
  }
}
