// What a device and the keyholder both derive from the device's secret. The aggregator has no use for any of it.
import { ENCODED_SIZE, expand, HELPER_INPUT_SHARE_SIZE, NONCE_SIZE, PUBLIC_SHARE_SIZE } from "@blindsum/prio3";
import type { Shape } from "../../lanes/lanes.js";
import { deriveChainKey, Pads } from "../masked/pads.js";
import { cutter, LABELS } from "./report.js";
import { MAC_BYTES } from "./sizes.js";

/** The check lane is that of the masked scheme, for a plaintext with no other lane. */
export const CHECK_LANE: Shape = { lanes: 1, xorLanes: 1, bytes: 8 };

const ZERO = new BigUint64Array(1);
const checkLane = new BigUint64Array(1);

const NUMBERING_BYTES = 12;
/** The mac's binder, which starts with the reading's window and number. Nothing in it is secret. */
const binder = new Uint8Array(NUMBERING_BYTES + NONCE_SIZE + PUBLIC_SHARE_SIZE);
const numbering = binder.subarray(0, NUMBERING_BYTES);
const binderView = new DataView(binder.buffer);

const shareBytes = new Uint8Array(HELPER_INPUT_SHARE_SIZE + 2 * ENCODED_SIZE);
const cutShares = cutter(shareBytes);
const shares = {
  helperInputShare: cutShares(HELPER_INPUT_SHARE_SIZE),
  tK: cutShares(ENCODED_SIZE),
  vK: cutShares(ENCODED_SIZE),
};

function numberingOf(window: number, number: number): Uint8Array {
  binderView.setBigInt64(0, BigInt(window));
  binderView.setUint32(8, number);
  return numbering;
}

/** The values that one chain's device and the keyholder both derive, so that nothing is sent to the keyholder. */
export class ChainSeeds {
  readonly #key: Uint8Array;
  readonly #pads: Pads;

  constructor(deviceSecret: Uint8Array, chainId: Uint8Array) {
    this.#key = deriveChainKey(deviceSecret, chainId, LABELS.seeds);
    this.#pads = new Pads(deviceSecret, chainId, CHECK_LANE);
  }

  /** The check lane of the readings [from, to). */
  checkLaneOf(window: number, from: number, to: number): bigint {
    this.#pads.add(ZERO, window, from, to, checkLane, 0);
    return checkLane[0]!;
  }

  /** The keyholder's shares of one reading, of its tag, and of its dummy's tag. The next call overwrites them. */
  sharesAt(window: number, number: number): typeof shares {
    expand(this.#key, LABELS.share, numberingOf(window, number), HELPER_INPUT_SHARE_SIZE, 2, shareBytes);
    return shares;
  }

  macAt(window: number, number: number, nonce: Uint8Array, publicShare: Uint8Array): Uint8Array {
    numberingOf(window, number);
    binder.set(nonce, NUMBERING_BYTES);
    binder.set(publicShare, NUMBERING_BYTES + NONCE_SIZE);
    return expand(this.#key, LABELS.report, binder, MAC_BYTES);
  }
}
