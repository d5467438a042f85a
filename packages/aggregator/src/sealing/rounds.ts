// Makes rounds of segments, and makes them again after a refusal.
import { compareEntries, pickRounds, SEGMENT_FAULTS, type Terms } from "@blindsum/core/round";
import { bytesOf } from "@blindsum/core/scheme";
import type { Stream } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import type { Sql } from "@blindsum/server/database";
import type { Context } from "../context.js";
import { noteChange } from "../store/changes.js";
import {
  ASIDE,
  type JoinedSegment,
  KEPT,
  type Move,
  type Parcel,
  parcelsWhere,
  refile,
  segmentsOf,
} from "../store/parcels.js";
import { type Dissolved, insertRounds, type NewRound } from "../store/rounds.js";

export interface Draft {
  stream: Stream;
  segments: readonly JoinedSegment[];
  terms: Terms;
  /** The seq of the round that it was first sealed as. */
  origin?: number;
}

/** Replaces these parcels by a round for each draft, and by the other moves. */
export async function refileWithRounds(
  { manifests }: Context,
  sql: Sql,
  parcels: readonly Parcel[],
  { drafts, moves, dropped }: { drafts: Draft[]; moves: Move[]; dropped?: JoinedSegment[] },
): Promise<void> {
  const seqs = await sql.serials("rounds", drafts.length);
  const sealed = drafts.map((draft, index) => {
    const phi = new BigUint64Array(draft.stream.scheme.aggregator.sum.lanes);
    return { ...draft, place: seqs[index] as number, phi };
  });
  await refile(sql, parcels, [...sealed, ...moves], dropped);

  const sealedAt = await sql.now();
  const rounds: NewRound[] = [];
  for (const { stream, segments, terms, place: seq, origin = seq, phi } of sealed) {
    rounds.push({
      seq,
      origin,
      terms,
      id: await manifests.make(stream, segments),
      stream: stream.digest,
      phi: bytesOf(phi),
      sealedAt,
      segments: segments.length,
      readings: segments.reduce((readings, { from, to }) => readings + to - from, 0),
      newestWindow: segments.reduce((newest, { window }) => Math.max(newest, window), Number.NEGATIVE_INFINITY),
    });
  }
  await insertRounds(sql, rounds);
}

/** Those that are in none of these lists. */
export function without(
  segments: readonly JoinedSegment[],
  lists: readonly (readonly JoinedSegment[])[],
): JoinedSegment[] {
  if (lists.reduce((all, { length }) => all + length, 0) === segments.length) return [];
  const taken = new Set(lists.flat());
  return segments.filter((segment) => !taken.has(segment));
}

/**
 * Sets aside the segments that a refusal names, or all if it names none, since the same round would only return.
 * The rest are sealed again at once and alone: with newer arrivals, one bad device could spoil every attempt. They must
 * meet the same terms, or a keyholder could whittle a crowd down. Even what it calls expired is only set aside: nothing
 * is deleted on its word. Hold the sealer's lock.
 */
export async function resealRefused(
  context: Context,
  sql: Sql,
  stream: Stream,
  { seq, origin, terms }: Dissolved,
  refusal: { code: string; faults: Uint8Array },
): Promise<void> {
  const parcels = await parcelsWhere(sql, "place = ?", [seq]);
  // A refusal names segments in the order of the manifest.
  const segments = segmentsOf(stream, parcels).sort(compareEntries);
  const named = new Map<JoinedSegment, string>();
  for (const [index, segment] of segments.entries()) {
    const fault = refusal.faults[index];
    if (fault) named.set(segment, SEGMENT_FAULTS[fault] ?? refusal.code);
  }
  const byReason = groupBy(segments, (segment) => (named.size > 0 ? named.get(segment) : refusal.code));
  const good = byReason.get(undefined) ?? [];
  const parts = pickRounds(stream, good, terms);
  const reopened = without(good, parts);

  const moves: Move[] = [{ stream, segments: reopened, place: KEPT }];
  for (const [reason, own] of byReason) if (reason) moves.push({ stream, segments: own, place: ASIDE, reason });
  const drafts = parts.map((part) => ({ stream, segments: part, terms, origin }));
  await refileWithRounds(context, sql, parcels, { drafts, moves });
  if (reopened.length > 0) await noteChange(sql, [[stream.digest, [...new Set(reopened.map(({ window }) => window))]]]);
}
