/** Dates rows whose times are the ends of the intervals that they cover. */
import { BlindsumError } from "@blindsum/core/errors";
import type { Stream } from "@blindsum/core/stream";
import type { Instants } from "./times.js";

/** Whether its samples hold from their time on, and so must be dated a whole step earlier. */
export function holdsLevels({ layout }: Stream): boolean {
  const kinds = new Set(layout.fields.map(({ codec }) => codec.reduction?.to));
  if (kinds.size === 1) return kinds.has("mean");
  throw new BlindsumError("usage", "--times end would move the counters with the gauges; give them a stream each");
}

/** An amount is dated at its interval's last millisecond. A register stays, and so does a file's level for now. */
export function datingByEnds(stream: Stream, isLive: boolean): (ends: Instants) => Instants {
  const justBefore = (ends: Instants): Instants => ends.map((end) => end - 1);
  if (!stream.isSampled) return justBefore;
  if (!holdsLevels(stream) || !isLive) return (ends) => ends;
  let previous: Instants | undefined;
  return (ends) => {
    const start = previous ?? justBefore(ends);
    previous = ends;
    return start;
  };
}
