// Locks and reads segments, and puts them in rounds.
import type { ManifestEntry } from "@blindsum/core/round";
import { pages } from "@blindsum/core/support";
import { IN_LIST, type Sql, type Value } from "./database.js";
import { IN_WINDOW, joinIds, numbers, parseNumbers, segmentIds, type WindowOf } from "./per-window.js";
import { ASIDE, IS_OPEN, LIVE } from "./schema.js";
import { moveSegments } from "./tallies.js";

export interface OpenSegment extends ManifestEntry {
  id: number;
  place: number;
}

/** Adding 0 has the planner go by the ids. */
const STILL_OPEN = `id ${IN_LIST} AND place + 0 <= ${LIVE} AND place <> ${ASIDE}`;
/** One statement on this many takes some ten milliseconds. */
export const SEGMENTS_IN_PAGE = 4096;

export function openIn(sql: Sql, windows: readonly WindowOf[]): Promise<number[]> {
  return segmentIds(sql, windows, `${IS_OPEN} AND ${IN_WINDOW}`);
}

/** Locks their chains, in id order, so that none of these segments grows or is sealed meanwhile. */
export async function lockSegments(sql: Sql, ids: number[]): Promise<void> {
  if (!sql.shared) return;
  const chains = `SELECT chain FROM segments WHERE id ${IN_LIST}`;
  await sql.all(
    `SELECT count(*) FROM (SELECT 1 FROM chains WHERE id IN (${chains}) ORDER BY id FOR UPDATE) AS locked`,
    [ids],
  );
}

/** Locks these segments, and reads those that are still open, oldest first. */
export async function lockOpenSegments(sql: Sql, ids: number[]): Promise<OpenSegment[]> {
  await lockSegments(sql, ids);
  return readSegments(sql, ids, STILL_OPEN);
}

export async function segmentsOfRounds(sql: Sql, seqs: number[]): Promise<OpenSegment[]> {
  const [row] = await sql.all<[string | null]>(
    `SELECT string_agg(CAST(id AS TEXT), ',') FROM segments WHERE place ${IN_LIST}`,
    [seqs],
  );
  return readSegments(sql, parseNumbers(row?.[0]), `id ${IN_LIST}`);
}

/** The condition takes a page of the ids. */
async function readSegments(sql: Sql, ids: number[], condition: string): Promise<OpenSegment[]> {
  const segments: OpenSegment[] = [];
  for (const page of pages(Array.from(Float64Array.from(ids).sort()), SEGMENTS_IN_PAGE)) {
    const [row] = await sql.all<[string | null, string | null]>(
      // A driver spends more on each value of each row than the database spends on joining them.
      `SELECT string_agg(${numbers("id", "win", "from_number", "to_number", "place")}, ','),
         string_agg(device || ',' || chain || ',' || check_value, ',')
       FROM segments WHERE ${condition}`,
      [page],
    );
    const [figures, texts] = [parseNumbers(row?.[0]), row?.[1]?.split(",") ?? []];
    for (let figure = 0, text = 0; figure < figures.length; ) {
      segments.push({
        id: figures[figure++] as number,
        window: figures[figure++] as number,
        from: figures[figure++] as number,
        to: figures[figure++] as number,
        place: figures[figure++] as number,
        device: texts[text++] as string,
        chain: texts[text++] as string,
        check: texts[text++] as string,
        epoch: 0,
      });
    }
  }
  return segments.sort((a, b) => a.id - b.id);
}

/** The same for several lists, which are locked together to keep the order of locks. */
export async function lockEachOpen(sql: Sql, lists: readonly number[][]): Promise<OpenSegment[][]> {
  const segments = await lockOpenSegments(sql, joinIds(lists));
  if (lists.length === 1) return [segments];
  const byId = new Map(segments.map((segment) => [segment.id, segment]));
  return lists.map((ids) => ids.toSorted((a, b) => a - b).flatMap((id) => byId.get(id) ?? []));
}

/** Dates to now whatever seems to have arrived later than that in these windows. */
export async function restartTimers(sql: Sql, windows: WindowOf[]): Promise<void> {
  const ids = await openIn(sql, windows);
  await lockSegments(sql, ids);
  const now = await sql.now();
  await sql.run(`UPDATE segments SET first_at = ?, last_at = ? WHERE ${STILL_OPEN} AND last_at > ?`, [
    now,
    now,
    ids,
    now,
  ]);
}

/** For each place that has some of these segments: their sums, one after another. */
export function sumsByPlace(sql: Sql, ids: number[]): Promise<[place: number, sums: Uint8Array][]> {
  return sql.all(`SELECT place + 0, ${sql.joined("sum")} FROM segments WHERE id ${IN_LIST} GROUP BY 1`, [ids]);
}

export async function markSealed(
  sql: Sql,
  rounds: readonly { seq: number; segments: readonly OpenSegment[] }[],
): Promise<void> {
  let marks: Value[][] = [];
  let marked = 0;
  const mark = async (): Promise<void> => {
    await sql.runEach(`UPDATE segments SET place = ? WHERE id ${IN_LIST}`, marks);
    [marks, marked] = [[], 0];
  };
  for (const { seq, segments } of rounds) {
    const held: number[] = [];
    const live: number[] = [];
    for (const { id, place } of segments) (place < LIVE ? held : live).push(id);
    await moveSegments(sql, held, seq);
    // A live segment is in no tally, and cannot get into one while its chain is locked.
    for (const page of pages(live, SEGMENTS_IN_PAGE)) {
      marks.push([seq, page]);
      marked += page.length;
      if (marked >= SEGMENTS_IN_PAGE) await mark();
    }
  }
  await mark();
}

export function setAside(sql: Sql, ids: number[], reason: string): Promise<void> {
  return moveSegments(sql, ids, ASIDE, reason);
}

export interface SegmentSpan {
  id: number;
  chain: string;
  from: number;
  to: number;
}

/** Those that are open or set aside. It reads all of those. */
export async function unsealedSegmentsOfChains(sql: Sql, chains: string[]): Promise<SegmentSpan[]> {
  const rows = await sql.all<[number, string, number, number]>(
    `SELECT id, chain, from_number, to_number FROM segments WHERE chain ${IN_LIST} AND place <= ${LIVE}`,
    [chains],
  );
  return rows.map(([id, chain, from, to]) => ({ id, chain, from, to }));
}

export async function newestSegmentId(sql: Sql): Promise<number> {
  const [row] = await sql.all<[number]>("SELECT coalesce(max(id), 0) FROM segments");
  return row![0];
}
