// What the three roles of the proved scheme share: Prio3 for the stream, and every value that is derived from a key.
// The names are those of docs/protocol.md.
import { ENCODED_SIZE, expand, HELPER_INPUT_SHARE_SIZE, Prio3 } from "@blindsum/prio3";
import { fromHex } from "../../bytes.js";
import type { Shape } from "../../lanes/lanes.js";
import { chainMessage } from "../masked/pads.js";
import { hmac } from "../primitives.js";
import { circuitOf } from "./circuit.js";
import type { Part } from "./parts.js";
import { MAC_BYTES } from "./sizes.js";

const ALGORITHM_ID = 0xffff_0001;
const label = (name: string): Buffer => Buffer.from(`blindsum/1/${name}`);
const LABELS = {
  seeds: label("seeds"),
  share: label("share"),
  report: label("report"),
  tag: label("tag"),
  dummy: label("dummy"),
  challenge: label("challenge"),
};

/** The check lane is that of the masked scheme, for a plaintext with no other lane. */
export const CHECK_LANE: Shape = { lanes: 1, xorLanes: 1, bytes: 8 };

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

/** The values that one chain's device and the keyholder both derive, so that nothing is sent to the keyholder. */
export class ChainSeeds {
  readonly #key: Uint8Array;
  readonly #place = Buffer.alloc(12);

  constructor(deviceSecret: Uint8Array, chainId: Uint8Array) {
    this.#key = hmac(deviceSecret, chainMessage(chainId, LABELS.seeds));
  }

  /** The keyholder's shares of one reading, of its tag, and of its dummy's tag. */
  sharesAt(window: number, number: number): { helperInputShare: Uint8Array; tK: Uint8Array; vK: Uint8Array } {
    const cut = cutter(expand(this.#key, LABELS.share, this.#placeOf(window, number), HELPER_INPUT_SHARE_SIZE, 2));
    return { helperInputShare: cut(HELPER_INPUT_SHARE_SIZE), tK: cut(ENCODED_SIZE), vK: cut(ENCODED_SIZE) };
  }

  macAt(window: number, number: number, nonce: Uint8Array, publicShare: Uint8Array): Uint8Array {
    return expand(
      this.#key,
      LABELS.report,
      Buffer.concat([this.#placeOf(window, number), nonce, publicShare]),
      MAC_BYTES,
    );
  }

  #placeOf(window: number, number: number): Buffer {
    this.#place.writeBigInt64BE(BigInt(window));
    this.#place.writeUInt32BE(number, 8);
    return this.#place;
  }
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
