// What a device and the keyholder both derive from the device's secret. The aggregator has no use for any of it.
import { ENCODED_SIZE, expand, HELPER_INPUT_SHARE_SIZE, NONCE_SIZE, PUBLIC_SHARE_SIZE } from "@blindsum/prio3";
import type { Shape } from "../../lanes/lanes.js";
import { chainMessage } from "../masked/pads.js";
import { chainKeyOf, PadSum } from "../masked/unmask.js";
import { hmac } from "../primitives.js";
import { cutter, LABELS } from "./report.js";
import { MAC_BYTES } from "./sizes.js";

/** The check lane is that of the masked scheme, for a plaintext with no other lane. */
export const CHECK_LANE: Shape = { lanes: 1, xorLanes: 1, bytes: 8 };

/** Only what its `add` returns is used. */
const checkLanes = new PadSum(CHECK_LANE);

const PLACE_BYTES = 12;
/** The mac's binder, which starts with the place. Nothing in it is secret. */
const binder = new Uint8Array(PLACE_BYTES + NONCE_SIZE + PUBLIC_SHARE_SIZE);
const place = binder.subarray(0, PLACE_BYTES);
const placeView = new DataView(binder.buffer);

const shareBytes = new Uint8Array(HELPER_INPUT_SHARE_SIZE + 2 * ENCODED_SIZE);
const cutShares = cutter(shareBytes);
const shares = {
  helperInputShare: cutShares(HELPER_INPUT_SHARE_SIZE),
  tK: cutShares(ENCODED_SIZE),
  vK: cutShares(ENCODED_SIZE),
};

function placeOf(window: number, number: number): Uint8Array {
  placeView.setBigInt64(0, BigInt(window));
  placeView.setUint32(8, number);
  return place;
}

/** The values that one chain's device and the keyholder both derive, so that nothing is sent to the keyholder. */
export class ChainSeeds {
  readonly #key: Uint8Array;
  readonly #chainKey: Uint8Array;

  constructor(deviceSecret: Uint8Array, chainId: Uint8Array) {
    this.#key = hmac(deviceSecret, chainMessage(chainId, LABELS.seeds));
    this.#chainKey = chainKeyOf(deviceSecret, chainId);
  }

  /** The check lane of the readings [from, to). */
  checkLaneOf(window: number, from: number, to: number): bigint {
    return checkLanes.add(this.#chainKey, { window, from, to });
  }

  /** The keyholder's shares of one reading, of its tag, and of its dummy's tag. The next call overwrites them. */
  sharesAt(window: number, number: number): typeof shares {
    expand(this.#key, LABELS.share, placeOf(window, number), HELPER_INPUT_SHARE_SIZE, 2, shareBytes);
    return shares;
  }

  macAt(window: number, number: number, nonce: Uint8Array, publicShare: Uint8Array): Uint8Array {
    placeOf(window, number);
    binder.set(nonce, PLACE_BYTES);
    binder.set(publicShare, PLACE_BYTES + NONCE_SIZE);
    return expand(this.#key, LABELS.report, binder, MAC_BYTES);
  }
}
