// The tagged scheme: the masked one, over a plaintext that ends in tags. A total that was altered no longer fits them.
import type { Shape, TaggedShape } from "../../lanes/lanes.js";
import { once } from "../../support/tasks.js";
import { maskedScheme } from "../masked/scheme.js";
import type { Scheme, SchemeSubject } from "../scheme.js";

const loadFaces = once(() => import("./faces.js"));

export function withTags({ lanes: at, xorLanes }: Shape): TaggedShape {
  const sumTagLanes = at > xorLanes ? 2 : 0;
  // The first XOR lane is the check lane, which needs no tag.
  const xorTagLanes = xorLanes > 1 ? 2 : 0;
  const lanes = at + sumTagLanes + xorTagLanes;
  const tags = { at, sumAt: sumTagLanes ? at : -1, xorAt: xorTagLanes ? at + sumTagLanes : -1 };
  return { lanes, xorLanes, bytes: lanes * 8, tags };
}

export function taggedScheme(stream: SchemeSubject): Scheme {
  const shape = withTags(stream.layout.plaintext);
  return {
    ...maskedScheme(shape),
    committedKeys: ["tag"],
    device: async () => (await loadFaces()).taggedDevice(stream, shape),
    keyholder: async () => (await loadFaces()).taggedKeyholder(stream, shape),
  };
}
