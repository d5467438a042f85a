/** What only all the times of a device show: where its intervals begin, and which of its rows are repeats. */
import { counted, groupBy } from "@blindsum/core/support";
import type { ReadOptions } from "../options.js";
import { holdsLevels } from "../times/periods.js";
import type { Recording } from "./recording.js";

export function reviewTimes(recording: Recording, options: ReadOptions): void {
  const timed = recording.tracks.filter(({ isTimed }) => isTimed);
  const devices = Array.from(groupBy(timed, ({ device, path }) => device ?? path).values(), (tracks) =>
    recording.oldestFirst(tracks.length === 1 ? tracks[0]!.rows : tracks.flatMap(({ rows }) => rows)),
  );
  if (!recording.stream.isSampled) noteRepeats(recording, devices, options);
  else if (options.times === "end" && holdsLevels(recording.stream))
    for (const rows of devices) dateAtStarts(recording, rows);
}

/** An interval begins where the one before it ends, or the usual step earlier where rows are missing. */
function dateAtStarts({ times }: Recording, rows: readonly number[]): void {
  const ends = [...new Set(rows.map((row) => times.at(row)))];
  const gaps = new Map(ends.slice(1).map((end, index) => [end, end - ends[index]!]));
  const usual = Float64Array.from(gaps.values()).sort()[(gaps.size - 1) >> 1] ?? 1;
  for (const row of rows) {
    const gap = gaps.get(times.at(row)) ?? usual;
    times.set(row, times.at(row) - (gap < 1.5 * usual ? gap : usual));
  }
}

function noteRepeats({ times, spool }: Recording, devices: (readonly number[])[], { note }: ReadOptions): void {
  let repeats = 0;
  let first = Infinity;
  for (const rows of devices) {
    // Values are fetched only where two rows share a time.
    let seen: Set<string> | undefined;
    for (let index = 1; index < rows.length; index++) {
      const time = times.at(rows[index]!);
      if (time !== times.at(rows[index - 1]!)) {
        seen = undefined;
        continue;
      }
      seen ??= new Set([JSON.stringify(spool.get(rows[index - 1]!))]);
      if (seen.size < seen.add(JSON.stringify(spool.get(rows[index]!))).size) continue;
      repeats++;
      first = Math.min(first, time);
    }
  }
  if (repeats === 0) return;
  note(
    `${counted(repeats, "row")} ${repeats === 1 ? "repeats" : "repeat"} the device, time and values of an earlier one, ` +
      `first at ${new Date(first).toISOString()}, and each counts; remove them if they are copies, ` +
      "or tell devices apart with --device-column",
  );
}
