// The aggregator's part in verifying a reading of the proved scheme. It is Prio3's leader.
import {
  belowModulus,
  ENCODED_SIZE,
  LEADER,
  NONCE_SIZE,
  PUBLIC_SHARE_SIZE,
  SEED_SIZE,
  vecScaleAdd,
} from "@blindsum/prio3";
import type { SchemeSubject, Verifier } from "../scheme.js";
import { requireCommitted } from "../stream-keys.js";
import type { Part } from "./parts.js";
import { challengeOf, cutter, dummyOf, prio3For } from "./report.js";
import { CHECK_BYTES, MAC_BYTES, sizesOf } from "./sizes.js";

export function provedVerifier(stream: SchemeSubject, parts: readonly Part[], verifyKey: Uint8Array): Verifier {
  requireCommitted(stream, "verify", verifyKey);
  const prio3 = prio3For(parts, stream.digest);
  const ownShare = new Uint8Array(prio3.verifierShareSize);
  // A reading that is refused here still takes its turn in the list of questions. Its mac of zeros ends the matter.
  const refused = { question: new Uint8Array(sizesOf(parts).question), finish: () => undefined };

  return (ciphertext) => {
    const cut = cutter(ciphertext);
    const [checkLane, nonce, publicShare] = [cut(CHECK_BYTES), cut(NONCE_SIZE), cut(PUBLIC_SHARE_SIZE)];
    const inputShare = cut(prio3.leaderInputShareSize);
    const [tA, vA, mac] = [cut(ENCODED_SIZE), cut(ENCODED_SIZE), cut(MAC_BYTES)];
    const init = prio3.verifyInit(verifyKey, LEADER, nonce, publicShare, inputShare, ownShare);
    if (!init.ok || !belowModulus(tA) || !belowModulus(vA)) return refused;

    const { verifyState, verifierShare } = init.value;
    const rho = challengeOf(verifyKey, nonce);
    const z = vecScaleAdd(rho, verifyState.outShare, dummyOf(inputShare.subarray(-SEED_SIZE), nonce, prio3));
    const s = vecScaleAdd(rho, tA, vA);
    return {
      question: Buffer.concat([checkLane, nonce, publicShare, mac, verifierShare, z, s]),
      finish(verdict) {
        if (verdict[0] !== 1) return undefined;
        const yA = prio3.verifyNext(verifyState, verdict.subarray(1));
        return yA.ok ? Buffer.concat([checkLane, yA.value, tA]) : undefined;
      },
    };
  };
}
