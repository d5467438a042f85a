/** Keeps a recording within `maxReadings`. A device would refuse one too many only when half the file had gone. */
import { BlindsumError } from "@blindsum/core/errors";
import type { Stream } from "@blindsum/core/stream";
import { counted, groupBy } from "@blindsum/core/support";
import { NO_TIME, type Recording, type Track } from "./recording.js";

/** The most rows of one device in one window. Any number of samples makes one reading. */
export function mostRowsInWindow({ isSampled, definition }: Stream): number | undefined {
  return isSampled ? undefined : definition.maxReadings;
}

export function excessProblem(limit: number | undefined): string {
  return `: its device has had its "maxReadings" of ${limit} in that window; remove repeats, or use a stream that allows more`;
}

/** Makes bad rows of each window's newest readings, so that the same ones stay when the file grows or is sorted. */
export function dropExcess(recording: Recording): void {
  const { stream, times, lines, tally } = recording;
  const limit = mostRowsInWindow(stream);
  if (limit === undefined) return;
  const problem = excessProblem(limit);
  const timed = recording.tracks.filter(({ isTimed }) => isTimed);
  for (const tracks of groupBy(timed, ({ device, path }) => device ?? path).values()) {
    const oldestFirst = tracks.flatMap(({ rows }) => rows).sort(recording.compareOldestFirst);
    const windows = groupBy(oldestFirst, (row) => stream.windowOf(times.at(row)));
    const excess = new Set([...windows.values()].flatMap((rows) => rows.slice(limit)));
    const keepOthers = (track: Track): void => {
      for (const row of track.rows)
        if (excess.has(row)) tally.skip({ kind: "bad", problem }, `${track.displayName}, line ${lines.at(row)}`);
      track.rows = track.rows.filter((row) => !excess.has(row));
    };
    if (excess.size > 0) tracks.forEach(keepOthers);
  }
  recording.tracks = recording.tracks.filter(({ rows }) => rows.length > 0);
}

/** Rows without times are all dated now, and only those that one device has yet to send count. */
export function refuseUndatedExcess({ stream, times }: Recording, due: readonly { rows: readonly number[] }[]): void {
  const limit = mostRowsInWindow(stream);
  if (limit === undefined) return;
  const count = due.flatMap(({ rows }) => rows).filter((row) => times.at(row) === NO_TIME).length;
  if (count <= limit) return;
  throw new BlindsumError(
    "too_many_readings",
    `${counted(count, "row")} of one device would be dated now, and the stream's "maxReadings" is ${limit}; ` +
      "nothing was sent: give the rows their times, or use a stream that allows more",
  );
}
