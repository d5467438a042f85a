// The aggregator's face of every scheme whose ciphertexts add up lane by lane.
import { assert } from "../errors.js";
import { fold, foldLanes } from "../lanes/fold.js";
import type { Shape } from "../lanes/lanes.js";
import type { AggregatorFace } from "./scheme.js";

const lane = Buffer.alloc(8);

export function laneInHex(value: bigint): string {
  lane.writeBigUInt64LE(value);
  return lane.toString("hex");
}

/** The first lane is the check lane. */
export function firstLaneInHex(sum: BigUint64Array): string {
  const checkLane = sum[0];
  assert(checkLane !== undefined, "a sum has a check lane");
  return laneInHex(checkLane);
}

export function laneSums(shape: Shape, checkOf: AggregatorFace["checkOf"]): AggregatorFace {
  return {
    sum: shape,
    add: (sum, terms) => fold(shape, sum, terms),
    addLanes: (sum, terms, start, end) => foldLanes(shape, sum, terms, start, end),
    checkOf,
  };
}

/** Beyond this many readings, the counter of a chain's keystream would leave its 32 bits. */
export function chainReadingsFor(shape: Shape): number {
  return Math.floor(2 ** 32 / Math.ceil(shape.bytes / 16)) - 1;
}
