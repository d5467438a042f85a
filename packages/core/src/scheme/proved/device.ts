// A device's part of the proved scheme: it shards each reading, proves it well-formed, and tags it.
import { randomFillSync } from "node:crypto";
import { innerProduct, NONCE_SIZE, type Prio3, SEED_SIZE, vecSub } from "@blindsum/prio3";
import { bytesOf } from "../../lanes/lanes.js";
import { maskedDevice } from "../masked/faces.js";
import type { DeviceFace, SchemeSubject } from "../scheme.js";
import { requireCommitted } from "../stream-keys.js";
import { measure } from "./circuit.js";
import type { Part } from "./parts.js";
import { alphaOf, cutter, dummyOf, prio3For } from "./report.js";
import { CHECK_LANE, ChainSeeds } from "./seeds.js";

/** The nonce, the leader's blind and the prove seed. The keyholder must not be able to derive them. */
const FRESH_BYTES = NONCE_SIZE + 2 * SEED_SIZE;
// One call to the system's random source costs a good part of a proof, so it fills a pool.
const pool = new Uint8Array(64 * FRESH_BYTES);
let used = pool.length;

function drawFresh(): Uint8Array {
  if (used === pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  used += FRESH_BYTES;
  return pool.subarray(used - FRESH_BYTES, used);
}

export function provedDevice(stream: SchemeSubject, parts: readonly Part[]): DeviceFace {
  return {
    ...maskedDevice(CHECK_LANE),
    ciphers(keys) {
      const prio3 = prio3For(parts, stream.digest);
      const alpha = alphaOf(requireCommitted(stream, "tag", keys.tagKey), prio3);
      const meas = new Uint8Array(prio3.measSize);
      return (chainId) => {
        const prover = { prio3, alpha, seeds: new ChainSeeds(keys.secret, chainId) };
        return {
          encrypt(plaintext, window, number, out, at) {
            const fresh = drawFresh();
            measure(parts, plaintext, meas);
            out[at] = prover.seeds.checkLaneOf(window, number, number + 1);
            bytesOf(out).set(prove(prover, window, number, meas, fresh), (at + CHECK_LANE.lanes) * 8);
            fresh.fill(0);
          },
        };
      };
    },
  };
}

export interface Prover {
  prio3: Prio3;
  alpha: Uint8Array;
  seeds: ChainSeeds;
}

/** A ciphertext, but for its check lane. */
export function prove(
  { prio3, alpha, seeds }: Prover,
  window: number,
  number: number,
  meas: Uint8Array,
  fresh: Uint8Array,
): Uint8Array {
  const cut = cutter(fresh);
  const [nonce, leaderBlind, proveSeed] = [cut(NONCE_SIZE), cut(SEED_SIZE), cut(SEED_SIZE)];
  const { helperInputShare, tK, vK } = seeds.sharesAt(window, number);
  const { publicShare, leaderInputShare, output } = prio3.shard(meas, nonce, {
    helperInputShare,
    leaderBlind,
    proveSeed,
  });
  const tA = vecSub(innerProduct(alpha, output), tK);
  const vA = vecSub(innerProduct(alpha, dummyOf(leaderBlind, nonce, prio3)), vK);
  return Buffer.concat([nonce, publicShare, leaderInputShare, tA, vA, seeds.macAt(window, number, nonce, publicShare)]);
}
