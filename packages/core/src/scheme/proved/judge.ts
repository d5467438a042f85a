// The keyholder's part in verifying a reading of the proved scheme. It is Prio3's helper, and stores nothing.
import {
  belowModulus,
  ENCODED_SIZE,
  HELPER,
  innerProduct,
  NONCE_SIZE,
  type Prio3,
  PUBLIC_SHARE_SIZE,
  vecAdd,
  vecScaleAdd,
} from "@blindsum/prio3";
import { bytesOf } from "../../lanes/lanes.js";
import type { Judge } from "../scheme.js";
import { alphaOf, challengeOf, cutter } from "./report.js";
import { ChainSeeds } from "./seeds.js";
import { CHECK_BYTES, MAC_BYTES, VERDICT_BYTES } from "./sizes.js";

/** Takes the same time wherever the two differ. `timingSafeEqual` would first move each short array to a buffer. */
function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  let differing = a.length ^ b.length;
  for (let i = 0; i < a.length; i++) differing |= a[i]! ^ b[i]!;
  return differing === 0;
}

export function provedJudge(prio3: Prio3, questionBytes: number, tagKey: Uint8Array, verifyKey: Uint8Array): Judge {
  const alpha = alphaOf(tagKey, prio3);
  const ownShare = new Uint8Array(prio3.verifierShareSize);
  const ownCheckLane = new BigUint64Array(1);
  const ownCheckBytes = bytesOf(ownCheckLane);

  /** The joint randomness seed, or undefined for every kind of refusal. */
  function decide(seeds: ChainSeeds, window: number, number: number, question: Uint8Array): Uint8Array | undefined {
    const cut = cutter(question);
    const [checkLane, nonce, publicShare, mac] = [
      cut(CHECK_BYTES),
      cut(NONCE_SIZE),
      cut(PUBLIC_SHARE_SIZE),
      cut(MAC_BYTES),
    ];
    // This comes first: an aggregator that could vary the nonce or the public share could test guesses at a reading.
    if (!sameBytes(mac, seeds.macAt(window, number, nonce, publicShare))) return undefined;
    ownCheckLane[0] = seeds.checkLaneOf(window, number, number + 1);
    if (!sameBytes(checkLane, ownCheckBytes)) return undefined;

    const [leaderShare, z, s] = [cut(prio3.verifierShareSize), cut(prio3.outputSize), cut(ENCODED_SIZE)];
    const { helperInputShare, tK, vK } = seeds.sharesAt(window, number);
    const init = prio3.verifyInit(verifyKey, HELPER, nonce, publicShare, helperInputShare, ownShare);
    if (!init.ok || !belowModulus(z) || !belowModulus(s)) return undefined;
    const message = prio3.verifierSharesToMessage(leaderShare, init.value.verifierShare);
    if (!message.ok) return undefined;
    const yK = prio3.verifyNext(init.value.verifyState, message.value);
    if (!yK.ok) return undefined;

    // A false tag would make the whole round suspect, so it is caught here, while its device is known.
    const rho = challengeOf(verifyKey, nonce);
    const hasTrueTag = sameBytes(
      innerProduct(alpha, vecScaleAdd(rho, yK.value, z)),
      vecAdd(s, vecScaleAdd(rho, tK, vK)),
    );
    return hasTrueTag ? message.value : undefined;
  }

  return (secret, { chain, window, first, questions }) => {
    const seeds = new ChainSeeds(secret, chain);
    const count = questions.length / questionBytes;
    const verdicts = new Uint8Array(count * VERDICT_BYTES);
    const cut = cutter(questions);
    for (let index = 0; index < count; index++) {
      const seed = decide(seeds, window, first + index, cut(questionBytes));
      if (!seed) continue;
      verdicts[index * VERDICT_BYTES] = 1;
      verdicts.set(seed, index * VERDICT_BYTES + 1);
    }
    return verdicts;
  };
}
