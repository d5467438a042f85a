// Checks a frame's MessagePack before it is decoded.
import { isUtf8 } from "node:buffer";
import { BlindsumError } from "../errors.js";
import { LIMITS } from "../limits.js";

export function badMessage(problem: string): BlindsumError {
  return new BlindsumError("bad_message", `the peer sent a malformed message: ${problem}`);
}

/**
 * Walks MessagePack without building anything, since a decoder believes the lengths that it reads.
 * It admits one value, made of maps with text keys, lists, text, bytes, numbers and booleans.
 */
class Walk {
  at = 0;
  items = 0;
  keys = 0;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  value(depth: number): void {
    if (++this.items > LIMITS.frameItems) throw badMessage(`it has more than ${LIMITS.frameItems} items`);
    const tag = this.#unsigned(1);
    if (tag <= 0x7f || tag >= 0xe0 || tag === 0xc2 || tag === 0xc3) return;
    if (tag <= 0x8f) this.#container(tag & 0x0f, true, depth);
    else if (tag <= 0x9f) this.#container(tag & 0x0f, false, depth);
    else if (tag <= 0xbf) this.#text(tag & 0x1f);
    else if (tag >= 0xc4 && tag <= 0xc6) this.#skip(this.#unsigned(1 << (tag - 0xc4)));
    else if (tag === 0xcb) this.#skip(8);
    else if (tag >= 0xcc && tag <= 0xd3) this.#skip(1 << (tag & 3));
    else if (tag >= 0xd9 && tag <= 0xdb) this.#text(this.#unsigned(1 << (tag - 0xd9)));
    else if (tag >= 0xdc) this.#container(this.#unsigned(tag & 1 ? 4 : 2), tag >= 0xde, depth);
    else throw badMessage(`it uses MessagePack type 0x${tag.toString(16)}`);
  }

  #container(count: number, isMap: boolean, depth: number): void {
    if (depth >= LIMITS.frameNesting) throw badMessage(`it is nested deeper than ${LIMITS.frameNesting}`);
    for (let index = 0; index < count; index++) {
      if (isMap) {
        const tag = this.#bytes[this.at] ?? 0xa0;
        if ((tag & 0xe0) !== 0xa0 && !(tag >= 0xd9 && tag <= 0xdb)) throw badMessage("a key is not text");
        this.value(depth + 1);
        this.keys++;
      }
      this.value(depth + 1);
    }
  }

  #text(length: number): void {
    const start = this.#skip(length);
    let highBits = 0;
    for (let index = start; index < this.at; index++) highBits |= this.#bytes[index]!;
    if (highBits > 0x7f && !isUtf8(this.#bytes.subarray(start, this.at))) throw badMessage("its text is not UTF-8");
  }

  #unsigned(length: number): number {
    let value = 0;
    for (let index = this.#skip(length); index < this.at; index++) value = value * 256 + this.#bytes[index]!;
    return value;
  }

  #skip(length: number): number {
    if (length > this.#bytes.length - this.at) throw badMessage("it claims more than it holds");
    this.at += length;
    return this.at - length;
  }
}

/** Returns how many map keys the frame has, for the caller to notice a repeated one. */
export function checkStructure(frame: Uint8Array): number {
  const walk = new Walk(frame);
  walk.value(0);
  if (walk.at !== frame.length) throw badMessage("bytes follow its end");
  return walk.keys;
}
