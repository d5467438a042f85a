// A group's devices send to a copy of the stream that has the group's name in it. The copy has a digest of its own, so
// every rule of rounds holds within the group.
import { BlindsumError, quote } from "../errors.js";
import { GROUP_NAME_RULE, isGroupName } from "./definition.js";
import type { Stream } from "./stream.js";

export function requireGroupName(name: unknown): string {
  if (isGroupName(name)) return name;
  throw new BlindsumError("bad_group", `${quote(name)} cannot name a group; ${GROUP_NAME_RULE}`);
}

/** The group's copy of a stream, without the commitments that the keyholder adds. */
export function inGroup(stream: Stream, group: string): Stream {
  return stream.copyWith({ commitments: undefined, group: requireGroupName(group) });
}
