import type { Reading } from "../support/workloads.js";

/** Encrypts some readings, adds them and decrypts the total. The times are for all the readings together. */
export type Peer = (readings: Reading[]) => Promise<{
  encryptMs: number;
  addMs: number;
  additions: number;
  decryptMs: number;
  /** Of one reading's ciphertext. */
  bytes: number;
  sums: number[];
}>;

/** Encrypts and adds some readings. Calling its result decrypts them, and calling that one's gives the sums. */
export type TotalPeer = (readings: Reading[]) => () => () => number[];
