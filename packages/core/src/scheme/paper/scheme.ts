// The paper's scheme, c = xΨ, exactly as published. Anyone can invert it, so it is for study only.
import { DEFAULT_PAPER_CODE, paperCiphertextLanes, sizeOfCode } from "@blindsum/mceliece/sizes";
import { PAPER_SUITE } from "../../enrolment/keys.js";
import { once } from "../../support/tasks.js";
import { chainReadingsFor, laneSums } from "../lane-sums.js";
import { hidesNothing } from "../names.js";
import type { Scheme, SchemeSubject } from "../scheme.js";

const loadFaces = once(() => import("./faces.js"));

export function paperScheme(stream: SchemeSubject): Scheme {
  const { plaintext } = stream.layout;
  const { code = DEFAULT_PAPER_CODE } = stream.definition;
  const lanes = paperCiphertextLanes(sizeOfCode(code), plaintext.lanes);
  const ciphertext = { lanes, xorLanes: lanes, bytes: lanes * 8 };
  return {
    isInsecure: hidesNothing("paper"),
    ciphertext,
    chainReadings: chainReadingsFor(ciphertext),
    committedKeys: [],
    takesSuite: (suite) => suite === PAPER_SUITE,
    aggregator: laneSums(ciphertext, () => ""),
    device: async () => (await loadFaces()).paperDevice(code, plaintext.lanes),
    keyholder: once(async () => (await loadFaces()).paperKeyholder(code, plaintext.lanes)),
  };
}
