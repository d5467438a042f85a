// The masked scheme: a ciphertext is its plaintext plus a pad, and the pads of a segment cancel but for its two ends.
import { PAPER_SUITE } from "../../enrolment/keys.js";
import type { Shape } from "../../lanes/lanes.js";
import { once } from "../../support/tasks.js";
import { chainReadingsFor, firstLaneInHex, laneSums } from "../lane-sums.js";
import { hidesNothing } from "../names.js";
import type { Scheme } from "../scheme.js";

const loadFaces = once(() => import("./faces.js"));

export function maskedScheme(plaintext: Shape): Scheme {
  return {
    isInsecure: hidesNothing("masked"),
    ciphertext: plaintext,
    chainReadings: chainReadingsFor(plaintext),
    committedKeys: [],
    takesSuite: (suite) => suite !== PAPER_SUITE,
    aggregator: laneSums(plaintext, firstLaneInHex),
    device: async () => (await loadFaces()).maskedDevice(plaintext),
    keyholder: async () => (await loadFaces()).maskedKeyholder(plaintext),
  };
}
