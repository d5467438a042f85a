// What the three roles of the proved scheme share: Prio3 for the stream, and the values derived from its keys.
// The names are those of docs/protocol.md.
import { ENCODED_SIZE, expand, Prio3 } from "@blindsum/prio3";
import { fromHex } from "../../bytes.js";
import { circuitOf } from "./circuit.js";
import type { Part } from "./parts.js";

const ALGORITHM_ID = 0xffff_0001;
const label = (name: string): Buffer => Buffer.from(`blindsum/1/${name}`);
export const LABELS = {
  seeds: label("seeds"),
  share: label("share"),
  report: label("report"),
  tag: label("tag"),
  dummy: label("dummy"),
  challenge: label("challenge"),
};

export function prio3For(parts: readonly Part[], digest: string): Prio3 {
  return new Prio3(circuitOf(parts), ALGORITHM_ID, Buffer.concat([label("proved"), fromHex(digest)]));
}

/** Gives the next so many bytes of `bytes` at each call. */
export function cutter(bytes: Uint8Array): (size: number) => Uint8Array {
  let end = 0;
  return (size) => {
    end += size;
    return bytes.subarray(end - size, end);
  };
}

/** α, whose inner product with the outputs is their tag. */
export function alphaOf(tagKey: Uint8Array, prio3: Prio3): Uint8Array {
  return expand(tagKey, LABELS.tag, new Uint8Array(), 0, prio3.outputSize / ENCODED_SIZE);
}

/** d, which hides the outputs from the keyholder while it checks their tag. */
export function dummyOf(leaderBlind: Uint8Array, nonce: Uint8Array, prio3: Prio3): Uint8Array {
  return expand(leaderBlind, LABELS.dummy, nonce, 0, prio3.outputSize / ENCODED_SIZE);
}

/** ρ, which no device can foresee. */
export function challengeOf(verifyKey: Uint8Array, nonce: Uint8Array): Uint8Array {
  return expand(verifyKey, LABELS.challenge, nonce, 0, 1);
}
