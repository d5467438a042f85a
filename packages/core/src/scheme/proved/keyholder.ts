// The keyholder's part in releasing a round of the proved scheme: Θ is Φ plus its own shares of every reading.
import { belowModulus, decodeVec, ENCODED_SIZE, innerProduct, SEED_SIZE } from "@blindsum/prio3";
import { sameBytes } from "../../bytes.js";
import { bytesOf, lanesOf } from "../../lanes/lanes.js";
import { maskedKeyholder } from "../masked/faces.js";
import type { KeyholderFace, SchemeSubject } from "../scheme.js";
import { deriveStreamKey } from "../stream-keys.js";
import { thetaOf } from "./circuit.js";
import { provedJudge } from "./judge.js";
import type { Part } from "./parts.js";
import { alphaOf, cutter, prio3For } from "./report.js";
import { CHECK_LANE, ChainSeeds } from "./seeds.js";
import { CHECK_BYTES, sizesOf } from "./sizes.js";
import { addTerms } from "./sums.js";

export function provedKeyholder(stream: SchemeSubject, parts: readonly Part[]): KeyholderFace {
  const prio3 = prio3For(parts, stream.digest);
  const sizes = sizesOf(parts);
  const add = (sum: BigUint64Array, term: Uint8Array): void => addTerms(sum, lanesOf(term), 0, sum.length);
  return {
    // A manifest is reviewed on its check lanes alone.
    ...maskedKeyholder(CHECK_LANE),
    proofs: {
      judge: (tagKey, verifyKey) => provedJudge(prio3, sizes.question, tagKey, verifyKey),
      unmask(secret, { chain, window, from, to }) {
        const seeds = new ChainSeeds(secret, chain);
        const sum = new BigUint64Array(sizes.sum / 8);
        const term = new Uint8Array(sizes.sum);
        for (let number = from; number < to; number++) {
          const { helperInputShare, tK } = seeds.sharesAt(window, number);
          term.set(prio3.helperOutShare(helperInputShare.subarray(0, SEED_SIZE)), CHECK_BYTES);
          term.set(tK, sizes.sum - ENCODED_SIZE);
          add(sum, term);
        }
        sum[0] = seeds.checkLaneOf(window, from, to);
        return bytesOf(sum);
      },
    },
    decrypt(keys, phi, shares) {
      // Adding would reduce such an element, and so let an altered Φ pass.
      if (!belowModulus(phi.subarray(CHECK_BYTES))) return "tag";
      const sum = lanesOf(new Uint8Array(phi));
      add(sum, shares);
      const cut = cutter(bytesOf(sum).subarray(CHECK_BYTES));
      const [outputs, tag] = [cut(prio3.outputSize), cut(ENCODED_SIZE)];
      const alpha = alphaOf(deriveStreamKey(keys, stream, "tag"), prio3);
      if (sum[0] !== 0n || !sameBytes(tag, innerProduct(alpha, outputs))) return "tag";
      return thetaOf(parts, decodeVec(outputs), stream.layout.plaintext.lanes) ?? "range";
    },
  };
}
