// The masked scheme at its two ends: the device adds pads, and the keyholder checks segments by them and takes them off Φ.
import { fromHex } from "../../bytes.js";
import { assert } from "../../errors.js";
import { lanesOf, type Shape, subtractLanes } from "../../lanes/lanes.js";
import { laneInHex } from "../lane-sums.js";
import type { DeviceFace, KeyholderFace } from "../scheme.js";
import { Pads } from "./pads.js";

export function maskedDevice(shape: Shape): DeviceFace {
  return {
    exchangeKeys: (key, _inviteSecret, encapsulate) => encapsulate(key),
    keepsPublicKey: false,
    ciphers:
      ({ secret }) =>
      (chainId) => {
        const pads = new Pads(secret, chainId, shape);
        return {
          encrypt: (plaintext, window, number, out, at) => pads.add(plaintext, window, number, number + 1, out, at),
        };
      },
  };
}

export function maskedKeyholder(shape: Shape): KeyholderFace {
  return {
    makeOwnKeys: () => undefined,
    exchangeKeys: (_inviteSecret, decapsulate) => decapsulate(),
    // Every plaintext's check lane is zero. So a segment's is that of its pads, which the aggregator cannot make.
    checkSegment(secret, { chain, window, from, to, check }, padSum) {
      const before = padSum[0]!;
      new Pads(secret, fromHex(chain), shape).add(padSum, window, from, to, padSum, 0);
      return laneInHex(before ^ padSum[0]!) === check;
    },
    decrypt(_keys, phi, padSum) {
      const theta = unmask(shape, phi, padSum);
      return theta[0] === 0n ? theta : "range";
    },
  };
}

export function unmask(shape: Shape, phi: Uint8Array, padSum: Uint8Array): BigUint64Array {
  assert(phi.length === shape.bytes && padSum.length === shape.bytes, "Φ and its pads have the stream's lanes");
  const theta = lanesOf(new Uint8Array(phi));
  subtractLanes(shape, theta, lanesOf(padSum), 0);
  return theta;
}
