// Which of some segments make a round.
import { LIMITS } from "../limits.js";
import type { Stream } from "../stream/stream.js";
import { groupBy } from "../support/collections.js";
import { balance, type Contribution } from "./balance.js";

/** What a round must meet. One that is sealed again after a refusal must meet the same. */
export interface Terms {
  /** The fewest devices, and never under `minDevices`. */
  quorum: number;
  /** Whether `maxImbalance` holds even where it has one window. */
  isEven: boolean;
}

/** One round, or its parts if it is too large for one, or none if it cannot meet the terms. The rest is left for another. */
export function pickRounds<Segment extends Contribution>(
  stream: Stream,
  segments: readonly Segment[],
  { quorum, isEven }: Terms,
  maxSegments: number = LIMITS.segmentsInRound,
): (readonly Segment[])[] {
  const parts: (readonly Segment[])[] = [];
  const devices = new Set<string>();
  for (let rest = segments; rest.length > 0; ) {
    const fitting = fit(stream, rest, maxSegments);
    const isPooled = fitting.some(({ window }) => window !== fitting[0]?.window);
    const part = isEven || isPooled ? balance(stream, fitting) : fitting;
    const own = new Set(part.map(({ device }) => device));
    if (own.size < stream.minDevices) break;
    parts.push(part);
    if (fitting === rest && parts.length === 1) return own.size < quorum ? [] : parts;
    for (const device of own) devices.add(device);
    const taken = new Set(fitting === rest ? rest : part);
    rest = rest.filter((segment) => !taken.has(segment));
  }
  return devices.size < quorum ? [] : parts;
}

/** As many segments as a round holds, taking one from each device in turn. */
function fit<Segment extends Contribution>(
  stream: Stream,
  segments: readonly Segment[],
  maxSegments: number,
): readonly Segment[] {
  let room = stream.layout.capacity;
  const readings = segments.reduce((all, segment) => all + segment.to - segment.from, 0);
  if (readings <= room && segments.length <= maxSegments) return segments;

  // A segment holds at most capacity / minDevices, so the first turn always seats enough devices.
  const picked: Segment[] = [];
  let queues = [...groupBy(segments, (segment) => segment.device).values()];
  for (let turn = 0; queues.length > 0; turn++) {
    for (const queue of queues) {
      const segment = queue[turn]!;
      if (segment.to - segment.from > room || picked.length === maxSegments) return picked;
      room -= segment.to - segment.from;
      picked.push(segment);
    }
    queues = queues.filter((queue) => queue.length > turn + 1);
  }
  return picked;
}
