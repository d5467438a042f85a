import { compareEntries, SEGMENT_FAULTS } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import type { Context } from "../context.js";
import type { LinkAnswer } from "../link/calls.js";
import type { Sql } from "../store/database.js";
import { type PendingRound, reopenSegments } from "../store/rounds.js";
import { segmentsOfRounds, setAside } from "../store/segments.js";
import { sealRounds } from "./rounds.js";

/**
 * Sets aside the segments that a refusal names, or all if it names none, since the same round would only return.
 * The rest are sealed again at once and alone: with newer arrivals, one bad device could spoil every attempt.
 * Even those that it calls expired are only set aside: nothing is deleted on the keyholder's word.
 */
export async function resealRefused(
  context: Context,
  sql: Sql,
  stream: Stream,
  round: PendingRound,
  refusal: LinkAnswer<"refused">,
): Promise<void> {
  const stored = await segmentsOfRounds(sql, [round.seq]);
  // A refusal names segments by their place in the manifest.
  const segments = stored.sort(compareEntries).map((segment, index) => {
    const fault = refusal.faults[index];
    return { ...segment, reason: fault ? (SEGMENT_FAULTS[fault] ?? refusal.code) : undefined };
  });
  const namesAny = segments.some(({ reason }) => reason);

  for (const [reason, group] of groupBy(segments, (segment) => (namesAny ? segment.reason : refusal.code))) {
    const own = group.map(({ id }) => id);
    if (!reason) await sealRounds(context, sql, [{ stream, segments: group }]);
    else await setAside(sql, own, reason);
  }
  // Any that are left were too few for a round.
  await reopenSegments(sql, round.seq);
}
