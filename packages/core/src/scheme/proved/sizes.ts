// How many bytes each message of the proved scheme takes.
import { ENCODED_SIZE, NONCE_SIZE, PUBLIC_SHARE_SIZE, SEED_SIZE } from "@blindsum/prio3";
import { lengthsOf, type Part } from "./parts.js";

/** A reading's number takes 32 bits, and so does that of the pad after it. */
export const CHAIN_READINGS = 2 ** 32 - 2;
export const CHECK_BYTES = 8;
export const MAC_BYTES = 16;
/** 1 and the joint randomness seed, or zeros for a refusal, whatever its cause. */
export const VERDICT_BYTES = 1 + SEED_SIZE;

export function sizesOf(parts: readonly Part[]): { ciphertext: number; question: number; sum: number } {
  const { measurement, proof, verifier, output } = lengthsOf(parts);
  const common = CHECK_BYTES + NONCE_SIZE + PUBLIC_SHARE_SIZE + MAC_BYTES + SEED_SIZE;
  return {
    // The leader's input share, tA and vA.
    ciphertext: common + (measurement + proof + 2) * ENCODED_SIZE,
    // The leader's verifier share, z and s.
    question: common + (verifier + output + 1) * ENCODED_SIZE,
    // The check lane, yA and tA.
    sum: CHECK_BYTES + (output + 1) * ENCODED_SIZE,
  };
}
