import { sameBytes } from "../../bytes.js";
import { bytesOf } from "../../lanes/lanes.js";
import { maskedKeyholder, unmask } from "../masked/keyholder.js";
import type { KeyholderFace, SchemeSubject } from "../scheme.js";
import { deriveStreamKey } from "../stream-keys.js";
import type { TaggedShape } from "./scheme.js";
import { Tagger } from "./tagger.js";

export function taggedKeyholder(stream: SchemeSubject, shape: TaggedShape): KeyholderFace {
  return {
    ...maskedKeyholder(stream, shape),
    decrypt(keys, phi, padSum) {
      const theta = unmask(shape, phi, padSum);
      const honest = theta.slice();
      honest[0] = 0n;
      new Tagger(deriveStreamKey(keys, stream, "tag"), shape, shape.tags).tag(honest);
      return sameBytes(bytesOf(theta), bytesOf(honest)) ? theta : "tag";
    },
  };
}
