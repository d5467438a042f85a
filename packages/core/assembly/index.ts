// HMAC-SHA-256 and AES-256 for a few bytes under a new key. This folder is AssemblyScript: a `usize` is an address in
// the module's memory, and src/scheme/primitives.ts has checked every size.
import { encryptAes256 } from "./aes";
import { hmacSha256 } from "./hmac";

const KEY_BYTES = 32;
const DATA_BYTES = 320;

/** Where the caller puts its arguments, and finds the result. */
export const KEY = memory.data(KEY_BYTES, 16);
export const DATA = memory.data(DATA_BYTES, 16);

/** Replaces the message in DATA by its HMAC. */
export function hmac(length: usize): void {
  hmacSha256(KEY, DATA, length);
}

export function encrypt(length: usize): void {
  encryptAes256(KEY, DATA, length);
}

export function wipe(): void {
  memory.fill(KEY, 0, KEY_BYTES);
  memory.fill(DATA, 0, DATA_BYTES);
}
