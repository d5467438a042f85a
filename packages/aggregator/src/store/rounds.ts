// A round's life in the store: sealed, accepted, and then released or set aside.
import { assert } from "@blindsum/core/errors";
import type { Terms } from "@blindsum/core/round";
import { IN_LIST, type Sql } from "@blindsum/server/database";

/** Of a round that is still to be released. */
const IS_PENDING = "state IN ('sealed', 'accepted')";

export interface PendingRound {
  seq: number;
  id: string;
  stream: string;
  newestWindow: number;
  segments: number;
}

/** What a round that is sealed again takes over from the one that was refused. */
export interface Dissolved {
  seq: number;
  origin: number;
  terms: Terms;
}

export interface NewRound extends PendingRound, Dissolved {
  phi: Uint8Array;
  sealedAt: number;
  readings: number;
}

/** How much one batch of rounds may have. It has at least one round, whatever its size. */
export interface BatchLimits {
  rounds: number;
  segments: number;
  phiBytes: number;
}

const ROUND_COLUMNS = {
  seq: "bigint",
  id: "text",
  stream: "text",
  state: "text",
  sealed_at: "bigint",
  segments: "bigint",
  readings: "bigint",
  newest_win: "bigint",
  phi: "bytea",
  origin: "bigint",
  quorum: "bigint",
  is_even: "bigint",
} as const;

export async function insertRounds(sql: Sql, rounds: readonly NewRound[]): Promise<void> {
  const rows = rounds.map(({ seq, id, stream, sealedAt, segments, readings, newestWindow, phi, origin, terms }) => {
    return [
      seq,
      id,
      stream,
      "sealed",
      sealedAt,
      segments,
      readings,
      newestWindow,
      phi,
      origin,
      terms.quorum,
      Number(terms.isEven),
    ];
  });
  await sql.insert("rounds", ROUND_COLUMNS, rows, "");
}

/** The oldest rounds still to be released, other than those of these streams. Their Φ stays behind. */
export async function pendingRounds(sql: Sql, refused: string[], limits: BatchLimits): Promise<PendingRound[]> {
  const rows = await sql.all<[number, string, string, number, number, number]>(
    `SELECT seq, id, stream, newest_win, segments, length(phi) FROM rounds
     WHERE ${IS_PENDING} AND NOT (stream ${IN_LIST}) ORDER BY seq LIMIT ?`,
    [refused, limits.rounds],
  );
  const taken = { segments: 0, phiBytes: 0 };
  return rows.flatMap(([seq, id, stream, newestWindow, segments, phiBytes], index) => {
    taken.segments += segments;
    taken.phiBytes += phiBytes;
    const fits = index === 0 || (taken.segments <= limits.segments && taken.phiBytes <= limits.phiBytes);
    return fits ? { seq, id, stream, newestWindow, segments } : [];
  });
}

/** Keeps the first key that it is given. */
export async function pinReleaseKey(sql: Sql, key: Uint8Array): Promise<void> {
  await sql.run("INSERT INTO release_key VALUES (1, ?) ON CONFLICT DO NOTHING", [key]);
}

export async function releaseKeyOf(sql: Sql): Promise<Uint8Array> {
  const [row] = await sql.all<[Uint8Array]>("SELECT bytes FROM release_key");
  assert(row !== undefined, "a store that has linked has a release key");
  return row[0];
}

/** The compare-and-set that lets Φ out: only rounds that are still whole are marked, and only their Φ is returned. */
export async function markAccepted(sql: Sql, seqs: number[]): Promise<Map<number, Uint8Array>> {
  return new Map(
    await sql.all<[number, Uint8Array]>(
      `UPDATE rounds SET state = 'accepted' WHERE seq ${IN_LIST} AND ${IS_PENDING} RETURNING seq, phi`,
      [seqs],
    ),
  );
}

/** Deletes a round only if it was never accepted. Its parcels must then be moved. */
export async function dissolveIfSealed(sql: Sql, seq: number): Promise<Dissolved | undefined> {
  const [row] = await sql.all<[number, number, number]>(
    "DELETE FROM rounds WHERE seq = ? AND state = 'sealed' RETURNING origin, quorum, is_even",
    [seq],
  );
  return row && { seq, origin: row[0], terms: { quorum: row[1], isEven: row[2] === 1 } };
}

/** Another node may have set a round aside while this one released it. */
export async function markReleased(sql: Sql, seqs: number[]): Promise<void> {
  await sql.run(`UPDATE rounds SET state = 'released' WHERE seq ${IN_LIST}`, [seqs]);
}

export async function releasedRounds(sql: Sql): Promise<number[]> {
  return (await sql.all<[number]>("SELECT seq FROM rounds WHERE state = 'released' ORDER BY seq")).flat();
}

/** Deletes up to `limit` parcels of these released rounds, and the rounds with the last. Returns whether they are gone. */
export async function deleteReleased(sql: Sql, seqs: number[], limit: number): Promise<boolean> {
  const some = `SELECT id FROM parcels WHERE place ${IN_LIST} LIMIT ?`;
  await sql.run(`DELETE FROM parcels WHERE id IN (${some})`, [seqs, limit]);
  if ((await sql.all(some, [seqs, 1])).length > 0) return false;
  await sql.run(`DELETE FROM rounds WHERE seq ${IN_LIST}`, [seqs]);
  return true;
}

export async function countKnownRounds(sql: Sql, ids: string[]): Promise<number> {
  const [row] = await sql.all<[number]>(`SELECT count(DISTINCT id) FROM rounds WHERE id ${IN_LIST}`, [ids]);
  return row![0];
}

export async function newestRound(sql: Sql): Promise<number> {
  return (await sql.all<[number]>("SELECT coalesce(max(seq), 0) FROM rounds"))[0]![0];
}

/** Whether a round up to this one, or what a refusal has left of it, is neither gone, set aside, nor of these streams. */
export async function isAnyPending(sql: Sql, refused: string[], newest: number): Promise<boolean> {
  const text = `SELECT 1 FROM rounds WHERE state <> 'aside' AND NOT (stream ${IN_LIST}) AND origin <= ? LIMIT 1`;
  return (await sql.all(text, [refused, newest])).length > 0;
}

export async function unreleasedOf(
  sql: Sql,
  streams: string[],
): Promise<{ rounds: number; readings: number; oldestSealedAt: number | null }> {
  const [row] = await sql.all<[number, number, number | null]>(
    `SELECT count(*), coalesce(sum(readings), 0), min(sealed_at) FROM rounds WHERE ${IS_PENDING} AND stream ${IN_LIST}`,
    [streams],
  );
  return { rounds: row![0], readings: row![1], oldestSealedAt: row![2] };
}
