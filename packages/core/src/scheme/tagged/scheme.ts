// The tagged scheme: the masked one, over a plaintext that ends in tags. A total that was altered no longer fits them.
import type { Shape } from "../../lanes/lanes.js";
import type { Tags } from "../../lanes/tags.js";
import { once } from "../../support/once.js";
import { maskedScheme } from "../masked/scheme.js";
import type { Scheme, SchemeSubject } from "../scheme.js";

export type TaggedShape = Shape & { readonly tags: Tags };

const loadDevice = once(() => import("./device.js"));
const loadKeyholder = once(() => import("./keyholder.js"));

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
    ...maskedScheme(stream, shape),
    committedKeys: ["tag"],
    device: async () => (await loadDevice()).taggedDevice(stream, shape),
    keyholder: async () => (await loadKeyholder()).taggedKeyholder(stream, shape),
  };
}
