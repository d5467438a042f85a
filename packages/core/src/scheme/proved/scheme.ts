// The proved scheme: each reading is a Prio3 report, which the two servers verify together before it is added.

import { PAPER_SUITE } from "../../enrolment/keys.js";
import { lanesOf } from "../../lanes/lanes.js";
import { once } from "../../support/tasks.js";
import { firstLaneInHex } from "../lane-sums.js";
import type { Scheme, SchemeSubject } from "../scheme.js";
import { partsOf } from "./parts.js";
import { CHAIN_READINGS, sizesOf, VERDICT_BYTES } from "./sizes.js";
import { addTerms } from "./sums.js";

const loadDevice = once(() => import("./device.js"));
const loadVerifier = once(() => import("./verifier.js"));
const loadKeyholder = once(() => import("./keyholder.js"));

/** A stream's groups share its layout, and so these. */
const partsByLayout = new WeakMap<SchemeSubject["layout"], ReturnType<typeof partsOf>>();

export function provedScheme(stream: SchemeSubject): Scheme {
  const parts = partsByLayout.get(stream.layout) ?? partsOf(stream.layout.fields);
  partsByLayout.set(stream.layout, parts);
  const sizes = sizesOf(parts);
  return {
    isInsecure: false,
    ciphertext: { bytes: sizes.ciphertext, lanes: sizes.ciphertext / 8 },
    chainReadings: CHAIN_READINGS,
    committedKeys: ["tag", "verify"],
    takesSuite: (suite) => suite !== PAPER_SUITE,
    aggregator: {
      sum: { bytes: sizes.sum, lanes: sizes.sum / 8 },
      add: (sum, terms) => addTerms(sum, lanesOf(terms), 0, terms.length / 8),
      addLanes: addTerms,
      checkOf: firstLaneInHex,
      proofs: {
        questionBytes: sizes.question,
        verdictBytes: VERDICT_BYTES,
        verifier: async (verifyKey) => (await loadVerifier()).provedVerifier(stream, parts, verifyKey),
      },
    },
    device: async () => (await loadDevice()).provedDevice(stream, parts),
    keyholder: once(async () => (await loadKeyholder()).provedKeyholder(stream, parts)),
  };
}
