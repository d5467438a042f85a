import { type Cipher, type CipherKey, createCipheriv, createHmac } from "node:crypto";
import type { Shape } from "../../lanes/lanes.js";

const CHAIN_LABEL = Buffer.from("blindsum/1/chain");
const counterBlock = new DataView(new ArrayBuffer(16));
let zeros = Buffer.alloc(65_536);

/** What a chain's key is the HMAC of. It ends as HKDF's first block does. */
export function chainMessage(chainId: Uint8Array, label: Uint8Array = CHAIN_LABEL): Uint8Array {
  const message = new Uint8Array(label.length + chainId.length + 1);
  message.set(label);
  message.set(chainId, label.length);
  message[message.length - 1] = 1;
  return message;
}

export function deriveChainKey(deviceSecret: Uint8Array, chainId: Uint8Array): Buffer {
  return createHmac("sha256", deviceSecret).update(chainMessage(chainId)).digest();
}

/** Lanes from one pad to the next: a pad takes whole AES blocks. */
export function padStride(shape: Shape): number {
  return shape.lanes + (shape.lanes % 2);
}

/** Fills the bytes from `start` up to `end` with counter blocks, beginning with the first of K(window, number). */
export function writeCounters(
  out: DataView,
  start: number,
  end: number,
  shape: Shape,
  window: number,
  number: number,
): void {
  const high = Math.floor(window / 2 ** 32);
  let block = number * (padStride(shape) / 2);
  for (let at = start; at < end; at += 16, block++) {
    out.setInt32(at, high);
    out.setUint32(at + 4, window - high * 2 ** 32);
    out.setUint32(at + 8, block / 2 ** 32);
    out.setUint32(at + 12, block);
  }
}

/** The keystream that starts with K(window, number) and goes on with the pads after it. */
export function openKeystream(chainKey: CipherKey, shape: Shape, window: number, number: number): Cipher {
  writeCounters(counterBlock, 0, 16, shape, window, number);
  return createCipheriv("aes-256-ctr", chainKey, counterBlock);
}

export function readKeystream(keystream: Cipher, lanes: number): Buffer {
  if (zeros.length < lanes * 8) zeros = Buffer.alloc(lanes * 8);
  return keystream.update(zeros.subarray(0, lanes * 8));
}
