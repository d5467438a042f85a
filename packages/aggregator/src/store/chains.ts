// Reads and writes the cursor of each chain, and the segments that folding makes and grows.
import type { ChainState, GrowingSegment } from "@blindsum/core/round";
import { bytesOf, lanesOf } from "@blindsum/core/scheme";
import type { Stream } from "@blindsum/core/stream";
import { IN_LIST, type Sql } from "./database.js";
import { ASIDE, LIVE } from "./schema.js";
import { moveSegments } from "./tallies.js";

export interface StoredChain extends ChainState {
  id: string;
  device: string;
  /** When its newest window starts. Null for a chain of an earlier release, and for one known only from the ledger. */
  newestAt: number | null;
  /** The row of its tail. */
  stored?: { id: number; segment: GrowingSegment; isHeld: boolean } | undefined;
}

export interface ChangedSegment {
  chain: StoredChain;
  stream: Stream;
  segment: GrowingSegment;
}

type ChainRow = [
  id: string,
  device: string,
  cursor: number,
  lost: number,
  skip: string,
  newestAt: number | null,
  ...tail: [from: number, to: number, window: number, sum: Uint8Array | null, id: number, place: number],
];

/** Adding 0 keeps the planner off the index of places, where this would match every open segment. */
const MAY_GROW = `place + 0 <= ${LIVE} AND place <> ${ASIDE}`;

/**
 * Locks chains, in id order, and reads them. `owners` gives the device for each that is new.
 *
 * A tail is returned only to the process that wrote it. After a restore, the newest segment may have been released
 * since the backup, and new readings folded into it could never be.
 */
export async function lockChains(
  sql: Sql,
  owners: Map<string, string>,
  writer: string,
): Promise<Map<string, StoredChain>> {
  if (sql.shared) {
    // One statement that creates the new rows and locks the others: the condition stops the update, not the lock.
    await sql.insert(
      "chains",
      { id: "text", device: "text" },
      [...owners.keys()].sort().map((id) => [id, owners.get(id)!]),
      "ON CONFLICT (id) DO UPDATE SET lost = chains.lost WHERE false",
    );
  }
  return readChains(sql, owners, writer);
}

/** With no writer, they come without their tails. */
export async function readChains(
  sql: Sql,
  owners: Map<string, string>,
  writer: string | null,
): Promise<Map<string, StoredChain>> {
  const rows = await sql.all<ChainRow>(
    `SELECT chains.id, chains.device, next_number, lost, skip, newest_at, from_number, to_number, win, sum, segments.id, place
     FROM chains LEFT JOIN segments ON segments.id = tail_segment AND ${MAY_GROW} AND writer = ?
     WHERE chains.id ${IN_LIST}`,
    [writer, [...owners.keys()]],
  );
  const chains = new Map<string, StoredChain>();
  for (const [id, device, cursor, lost, skip, newestAt, from, to, window, sum, tailId, place] of rows) {
    const tail = sum ? { window, from, to, sum: lanesOf(sum) } : undefined;
    const stored = tail && { id: tailId, segment: tail, isHeld: place !== LIVE };
    chains.set(id, { id, device, cursor, lost, skip: skip ? JSON.parse(skip) : [], newestAt, tail, stored });
  }
  for (const [id, device] of owners) {
    if (!chains.has(id))
      chains.set(id, { id, device, cursor: 0, lost: 0, skip: [], newestAt: null, tail: undefined, stored: undefined });
  }
  return chains;
}

/** Save their segments first, which gives each new tail its id. */
export async function saveChains(sql: Sql, chains: Iterable<StoredChain>, writer: string): Promise<void> {
  await sql.insert(
    "chains",
    {
      id: "text",
      device: "text",
      next_number: "bigint",
      lost: "bigint",
      skip: "text",
      newest_at: "bigint",
      tail_segment: "bigint",
      writer: "text",
    },
    Array.from(chains, ({ id, device, cursor, lost, skip, newestAt, stored }) => [
      id,
      device,
      cursor,
      lost,
      skip.length > 0 ? JSON.stringify(skip) : "",
      newestAt,
      stored?.id ?? null,
      writer,
    ]),
    `ON CONFLICT (id) DO UPDATE SET next_number = excluded.next_number, lost = excluded.lost, skip = excluded.skip,
       newest_at = excluded.newest_at, tail_segment = excluded.tail_segment, writer = excluded.writer`,
  );
}

export function isEmpty({ cursor, skip }: StoredChain): boolean {
  return cursor === 0 && skip.length === 0;
}

/** Of these locked chains, removes the rows that were made only to be locked. */
export async function dropEmptyChains(sql: Sql, chains: Iterable<StoredChain>): Promise<void> {
  if (!sql.shared) return;
  const ids = [...chains].filter(isEmpty).map(({ id }) => id);
  if (ids.length > 0) await sql.run(`DELETE FROM chains WHERE id ${IN_LIST}`, [ids]);
}

const SEGMENT_COLUMNS = {
  id: "bigint",
  chain: "text",
  from_number: "bigint",
  to_number: "bigint",
  stream: "text",
  device: "text",
  win: "bigint",
  first_at: "bigint",
  last_at: "bigint",
  sum: "bytea",
  check_value: "text",
} as const;

export async function saveSegments(sql: Sql, changed: readonly ChangedSegment[], now: number): Promise<void> {
  const rowOf = ({ chain: { stored }, segment }: ChangedSegment): StoredChain["stored"] =>
    stored?.segment === segment ? stored : undefined;
  const rows = changed.map(rowOf);
  // A held segment that grows is live again, so that the tallies stay right and its window gets another look.
  const woken = rows.flatMap((row) => (row?.isHeld ? row.id : []));
  await moveSegments(sql, woken, LIVE);

  const serials = (await sql.serials("segments", rows.filter((row) => !row).length)).values();
  const values = changed.map(({ chain, stream, segment }, index) => {
    const { from, to, window, sum } = segment;
    const id: number = rows[index]?.id ?? (serials.next().value as number);
    if (chain.tail === segment) chain.stored = { id, segment, isHeld: false };
    const check = stream.scheme.aggregator.checkOf(sum);
    return [id, chain.id, from, to, stream.digest, chain.device, window, now, now, bytesOf(sum), check];
  });
  await sql.insert(
    "segments",
    SEGMENT_COLUMNS,
    values,
    `ON CONFLICT (id) DO UPDATE
     SET to_number = excluded.to_number, last_at = excluded.last_at, sum = excluded.sum,
       check_value = excluded.check_value`,
  );
}
