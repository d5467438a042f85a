// Reads the two messages that every reading costs, without the general decoder and its schema.
//
// A shortcut knows one spelling of a valid message: the one that our own encoder writes. It refuses nothing. For any
// other frame it returns undefined, and the strict decoder has the last word.

/** Reads MessagePack of a known shape. After the first surprise, what it returns means nothing and `isWhole` is false. */
class Cursor {
  readonly #frame: Uint8Array;
  #at = 0;
  #asExpected = true;

  constructor(frame: Uint8Array) {
    this.#frame = frame;
  }

  get isWhole(): boolean {
    return this.#asExpected && this.#at === this.#frame.length;
  }

  /** Passes over these very bytes, and says whether all is well so far. */
  skip(expected: Uint8Array): boolean {
    for (let index = 0; index < expected.length; index++) {
      if (this.#frame[this.#at++] !== expected[index]) this.#asExpected = false;
    }
    return this.#asExpected;
  }

  /** Those from 0 to 2^32 - 1. */
  countAfter(key: Uint8Array): number {
    this.skip(key);
    const tag = this.#unsigned(1);
    if (tag <= 0x7f) return tag;
    return this.#sizedBy(tag - 0xcc);
  }

  bytesAfter(key: Uint8Array): Uint8Array {
    this.skip(key);
    const length = this.#sizedBy(this.#unsigned(1) - 0xc4);
    this.#at += length;
    return this.#frame.subarray(this.#at - length, this.#at);
  }

  /** Three tags in a row announce a number of one, two and four bytes. */
  #sizedBy(step: number): number {
    if (step >= 0 && step <= 2) return this.#unsigned(1 << step);
    this.#asExpected = false;
    return 0;
  }

  /** Past the frame's end it reads zeros, and the frame is then not whole. */
  #unsigned(length: number): number {
    let value = 0;
    for (let index = 0; index < length; index++) value = value * 256 + (this.#frame[this.#at++] ?? 0);
    return value;
  }
}

const CHAIN_BYTES = 16;

const text = (word: string): Uint8Array => Uint8Array.of(0xa0 + word.length, ...new TextEncoder().encode(word));
const opening = (keys: number, type: string): Uint8Array => Uint8Array.of(0x80 + keys, ...text("type"), ...text(type));

const READINGS = opening(7, "readings");
const ACK = opening(3, "ack");
const KEY = {
  chain: text("chain"),
  epoch: text("epoch"),
  oldest: text("oldest"),
  first: text("first"),
  window: text("window"),
  data: text("data"),
  next: text("next"),
};

interface Readings {
  type: "readings";
  chain: Uint8Array;
  epoch: 0;
  oldest: number;
  first: number;
  window: number;
  data: Uint8Array;
}

export function readingsShortcut(frame: Uint8Array): Readings | undefined {
  const cursor = new Cursor(frame);
  if (!cursor.skip(READINGS)) return undefined;
  const chain = cursor.bytesAfter(KEY.chain);
  const epoch = cursor.countAfter(KEY.epoch);
  const oldest = cursor.countAfter(KEY.oldest);
  const first = cursor.countAfter(KEY.first);
  const window = cursor.countAfter(KEY.window);
  const data = cursor.bytesAfter(KEY.data);
  if (!cursor.isWhole || chain.length !== CHAIN_BYTES || epoch !== 0) return undefined;
  return { type: "readings", chain, epoch, oldest, first, window, data };
}

export function ackShortcut(frame: Uint8Array): { type: "ack"; chain: Uint8Array; next: number } | undefined {
  const cursor = new Cursor(frame);
  if (!cursor.skip(ACK)) return undefined;
  const chain = cursor.bytesAfter(KEY.chain);
  const next = cursor.countAfter(KEY.next);
  return cursor.isWhole && chain.length === CHAIN_BYTES ? { type: "ack", chain, next } : undefined;
}
