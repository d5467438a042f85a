// Makes rounds of segments: their manifests, their Φ, and the marks that keep them from growing.
import { pickRound } from "@blindsum/core/round";
import { bytesOf } from "@blindsum/core/scheme";
import type { Stream } from "@blindsum/core/stream";
import { pages } from "@blindsum/core/support";
import type { Context } from "../context.js";
import type { Sql } from "../store/database.js";
import { insertRounds, type NewRound } from "../store/rounds.js";
import { markSealed, type OpenSegment, SEGMENTS_IN_PAGE, sumsByPlace } from "../store/segments.js";

const BYTES_IN_PAGE = 8 * 1024 * 1024;

/** Segments that cannot grow meanwhile, of which one round is to be made. */
export interface Candidates {
  stream: Stream;
  segments: readonly OpenSegment[];
}

interface Picked extends Candidates {
  seq: number;
  phi: BigUint64Array;
}

/** Returns the stream of each round that it made. The threshold is applied here, not to counts read earlier. */
export async function sealRounds({ manifests }: Context, sql: Sql, candidates: Candidates[]): Promise<Stream[]> {
  const fit = candidates
    .map(({ stream, segments }) => ({ stream, segments: pickRound(stream, segments) }))
    .filter(({ segments }) => segments.length > 0);
  if (fit.length === 0) return [];
  const seqs = await sql.serials("rounds", fit.length);
  const picked = fit.map(({ stream, segments }, index): Picked => {
    return {
      stream,
      segments,
      seq: seqs[index] as number,
      phi: new BigUint64Array(stream.scheme.aggregator.sum.lanes),
    };
  });
  await markSealed(sql, picked);
  await addSums(sql, picked);

  const sealedAt = await sql.now();
  const rounds: NewRound[] = [];
  for (const { stream, segments, seq, phi } of picked) {
    rounds.push({
      seq,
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
  return picked.map(({ stream }) => stream);
}

async function addSums(sql: Sql, rounds: Picked[]): Promise<void> {
  const bySeq = new Map(rounds.map((round) => [round.seq, round]));
  const widest = Math.max(...rounds.map(({ phi }) => phi.byteLength));
  const ids: number[] = [];
  for (const { segments } of rounds) for (const { id } of segments) ids.push(id);
  for (const page of pages(ids, Math.min(SEGMENTS_IN_PAGE, Math.floor(BYTES_IN_PAGE / widest)))) {
    for (const [seq, sums] of await sumsByPlace(sql, page)) {
      const round = bySeq.get(seq);
      if (!round) throw new Error("a segment left its round while that was sealed");
      round.stream.scheme.aggregator.add(round.phi, sums);
    }
  }
}
