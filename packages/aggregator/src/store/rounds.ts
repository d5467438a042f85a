// A round's life in the store: sealed, accepted, and then released or set aside.
import { assert } from "@blindsum/core/errors";
import { IN_LIST, type Sql } from "./database.js";
import { ASIDE, ASIDE_IN_ROUND, IS_PENDING, LIVE } from "./schema.js";
import { lockTallies, tallyRoundAside } from "./tallies.js";
import { writeOff } from "./write-offs.js";

export interface PendingRound {
  seq: number;
  id: string;
  stream: string;
  newestWindow: number;
  segments: number;
}

export interface NewRound extends PendingRound {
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
} as const;

export async function insertRounds(sql: Sql, rounds: readonly NewRound[]): Promise<void> {
  const rows = rounds.map(({ seq, id, stream, sealedAt, segments, readings, newestWindow, phi }) => {
    return [seq, id, stream, "sealed", sealedAt, segments, readings, newestWindow, phi];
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

/** Deletes a round only if it was never accepted, and says whether it did. Its segments must then be moved. */
export async function dissolveIfSealed(sql: Sql, seq: number): Promise<boolean> {
  return (await sql.run("DELETE FROM rounds WHERE seq = ? AND state = 'sealed'", [seq])) > 0;
}

export async function reopenSegments(sql: Sql, seq: number): Promise<void> {
  await sql.run(`UPDATE segments SET place = ${LIVE} WHERE place = ?`, [seq]);
}

/** An accepted round stays whole: its segments are never sealed again. */
export async function setAcceptedRoundAside(sql: Sql, seq: number, reason: string): Promise<void> {
  await lockTallies(sql);
  const statement = "UPDATE rounds SET state = 'aside', reason = ? WHERE seq = ? AND state = 'accepted'";
  if ((await sql.run(statement, [reason, seq])) > 0) await tallyRoundAside(sql, seq, reason);
}

export async function markReleased(sql: Sql, seqs: number[]): Promise<void> {
  const marked = await sql.all<[number, string | null]>(
    `UPDATE rounds SET state = 'released' WHERE seq ${IN_LIST} AND state <> 'released' RETURNING seq, reason`,
    [seqs],
  );
  // Another node may have set a round aside while this one released it.
  for (const [seq, reason] of marked) if (reason !== null) await tallyRoundAside(sql, seq, reason, -1);
}

export async function releasedRounds(sql: Sql): Promise<number[]> {
  return (await sql.all<[number]>("SELECT seq FROM rounds WHERE state = 'released' ORDER BY seq")).flat();
}

/** Deletes up to `limit` segments of these released rounds, and the rounds with the last. Returns whether they are gone. */
export async function deleteReleased(sql: Sql, seqs: number[], limit: number): Promise<boolean> {
  const some = `SELECT id FROM segments WHERE place ${IN_LIST} LIMIT ?`;
  await sql.run(`DELETE FROM segments WHERE id IN (${some})`, [seqs, limit]);
  if ((await sql.all(some, [seqs, 1])).length > 0) return false;
  await sql.run(`DELETE FROM rounds WHERE seq ${IN_LIST}`, [seqs]);
  return true;
}

export async function countKnownRounds(sql: Sql, ids: string[]): Promise<number> {
  const [row] = await sql.all<[number]>(`SELECT count(DISTINCT id) FROM rounds WHERE id ${IN_LIST}`, [ids]);
  return row![0];
}

/** Whether a round that is not set aside, nor of these streams, still has a segment up to this id. */
export async function isAnyPending(sql: Sql, refused: string[], newestSegment: number): Promise<boolean> {
  const rows = await sql.all(
    `SELECT 1 FROM rounds WHERE state <> 'aside' AND NOT (stream ${IN_LIST})
     AND EXISTS (SELECT 1 FROM segments WHERE place = seq AND segments.id + 0 <= ?) LIMIT 1`,
    [refused, newestSegment],
  );
  return rows.length > 0;
}

/** Opens set-aside segments again, and offers set-aside rounds again. What the ledger has is left where it is. */
export async function retrySetAside(sql: Sql): Promise<void> {
  await lockTallies(sql);
  const retried = `place = ${ASIDE} AND reason <> 'already_released'`;
  await sql.run(`UPDATE segments SET place = ${LIVE}, reason = NULL WHERE ${retried}`);
  await sql.run("UPDATE rounds SET state = 'accepted', reason = NULL WHERE state = 'aside'");
  await sql.run(`DELETE FROM tallies WHERE (${retried}) OR place = ${ASIDE_IN_ROUND}`);
}

export async function discardSetAside(sql: Sql): Promise<void> {
  await lockTallies(sql);
  const rounds = (await sql.all<[number]>("DELETE FROM rounds WHERE state = 'aside' RETURNING seq")).flat();
  await sql.run(`DELETE FROM segments WHERE place ${IN_LIST}`, [[ASIDE, ...rounds]]);
  const discarded = await sql.all<[string, number]>(
    `DELETE FROM tallies WHERE place IN (${ASIDE}, ${ASIDE_IN_ROUND}) RETURNING device, readings`,
  );
  await writeOff(sql, "discarded", discarded);
}
