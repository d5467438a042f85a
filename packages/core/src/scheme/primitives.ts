// HMAC-SHA-256 and AES-256 for a few bytes under a new key, which is the keyholder's work for every segment. OpenSSL
// takes microseconds to set up each key, so this goes to ../../assembly/ wherever WebAssembly has SIMD.
import { createCipheriv, createHmac } from "node:crypto";
import { KERNELS } from "./primitives.generated.js";

const KEY_BYTES = 32;
const MAC_BYTES = 32;
const BLOCK_BYTES = 16;
/** What one block of SHA-256 has room for. */
const SHORT_MESSAGE_BYTES = 55;
/** Beyond this, the processor's own AES makes up for OpenSSL's setting up. The kernels have room for no more. */
const FEW_BLOCKS_BYTES = 320;

/** assembly/index.ts */
interface Kernels {
  readonly memory: WebAssembly.Memory;
  readonly KEY: WebAssembly.Global;
  readonly DATA: WebAssembly.Global;
  hmac(length: number): void;
  encrypt(length: number): void;
  wipe(): void;
}

interface Instance {
  kernels: Kernels;
  key: Uint8Array;
  data: Uint8Array;
}

let started: Instance | false | undefined;

/** The thread's one instance, whose memory never grows. */
export function instance(): Instance | false {
  started ??= start();
  return started;
}

function start(): Instance | false {
  try {
    const kernels = new WebAssembly.Instance(new WebAssembly.Module(KERNELS)).exports as unknown as Kernels;
    const { buffer } = kernels.memory;
    const key = new Uint8Array(buffer, kernels.KEY.value, KEY_BYTES);
    return { kernels, key, data: new Uint8Array(buffer, kernels.DATA.value, FEW_BLOCKS_BYTES) };
  } catch {
    // This Node has no WebAssembly, no SIMD, or too little address space. OpenSSL gives the same bytes.
    return false;
  }
}

export function hmac(key: Uint8Array, message: Uint8Array): Uint8Array {
  const fast = key.length === KEY_BYTES && message.length <= SHORT_MESSAGE_BYTES && instance();
  if (!fast) return createHmac("sha256", key).update(message).digest();
  fast.key.set(key);
  fast.data.set(message);
  fast.kernels.hmac(message.length);
  const mac = fast.data.slice(0, MAC_BYTES);
  fast.kernels.wipe();
  return mac;
}

/** Encrypts each block by itself, in place. */
export function encryptBlocks(key: Uint8Array, blocks: Uint8Array): void {
  if (blocks.length % BLOCK_BYTES !== 0) throw new RangeError("AES takes whole blocks");
  const fast = key.length === KEY_BYTES && blocks.length <= FEW_BLOCKS_BYTES && instance();
  if (!fast) {
    blocks.set(createCipheriv("aes-256-ecb", key, null).update(blocks));
    return;
  }
  fast.key.set(key);
  fast.data.set(blocks);
  fast.kernels.encrypt(blocks.length);
  blocks.set(fast.data.subarray(0, blocks.length));
  fast.kernels.wipe();
}
