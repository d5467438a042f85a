// Moves segments between places, and keeps the running counts that spare every reader a scan of what is held.
import { pages } from "@blindsum/core/support";
import { IN_LIST, type Sql } from "./database.js";
import { ASIDE, ASIDE_IN_ROUND, IS_HELD, LIVE } from "./schema.js";

type Tally = [device: string, place: number, reason: string, stream: string, segments: number, readings: number];

/** Spells "bsumt". */
const TALLY_LOCK = 0x6273756d74;
const IDS_IN_PAGE = 2048;

/**
 * Nodes change tallies one at a time, so the order of their rows does not matter. Lock chains first, never after.
 * Folding and sealing windows that have enough devices do not take this lock.
 */
export async function lockTallies(sql: Sql): Promise<void> {
  if (sql.shared) await sql.all(`SELECT pg_advisory_xact_lock(${TALLY_LOCK})`);
}

/** The caller has locked the chains of those that are open, so that none grows meanwhile. */
export async function moveSegments(
  sql: Sql,
  ids: number[],
  place: number,
  reason: string | null = null,
): Promise<void> {
  for (const page of pages(ids, IDS_IN_PAGE)) {
    await tallied(sql, page, () =>
      sql.run(`UPDATE segments SET place = ?, reason = ? WHERE id ${IN_LIST}`, [place, reason, page]),
    );
  }
}

/** As for a move, the caller has locked their chains. */
export async function deleteSegments(sql: Sql, ids: number[]): Promise<void> {
  for (const page of pages(ids, IDS_IN_PAGE)) {
    await tallied(sql, page, () => sql.run(`DELETE FROM segments WHERE id ${IN_LIST}`, [page]));
  }
}

/** Adds a round's segments to what their devices have set aside, or with a sign of -1 takes them off. */
export async function tallyRoundAside(sql: Sql, seq: number, reason: string, sign: 1 | -1 = 1): Promise<void> {
  await lockTallies(sql);
  const rows = await sql.all<[string, string, number, number]>(
    "SELECT device, stream, count(*), sum(to_number - from_number) FROM segments WHERE place = ? GROUP BY device, stream",
    [seq],
  );
  const tallies = rows.map(([device, stream, ...counts]): Tally => [device, ASIDE_IN_ROUND, reason, stream, ...counts]);
  await addTallies(sql, tallies, sign);
}

/** Takes these segments off the tallies as they are, changes them, and adds them as they have become. */
async function tallied(sql: Sql, ids: number[], change: () => Promise<unknown>): Promise<void> {
  await lockTallies(sql);
  const rows = await sql.all<[string]>(`SELECT DISTINCT chain FROM segments WHERE id ${IN_LIST}`, [ids]);
  const chains = rows.map(([chain]) => chain);
  const count = async (sign: 1 | -1): Promise<void> => {
    // Adding 0 has the planner go by the ids.
    const tallies = await sql.all<Tally>(
      `SELECT device, place, CASE place WHEN ${ASIDE} THEN reason ELSE '' END, stream, count(*), sum(to_number - from_number)
       FROM segments WHERE id ${IN_LIST} AND place + 0 < ${LIVE} GROUP BY 1, 2, 3, 4`,
      [ids],
    );
    await addTallies(sql, tallies, sign);
    const held = await sql.all<[string, number]>(
      `SELECT device, count(*) FROM chains WHERE id ${IN_LIST}
       AND (SELECT 1 FROM segments WHERE chain = chains.id AND ${IS_HELD} LIMIT 1) = 1 GROUP BY device`,
      [chains],
    );
    await sql.insert(
      "held_chains",
      { device: "text", chains: "bigint" },
      held.map(([device, number]) => [device, sign * number]),
      "ON CONFLICT (device) DO UPDATE SET chains = held_chains.chains + excluded.chains",
    );
  };
  await count(-1);
  await change();
  await count(1);
}

async function addTallies(sql: Sql, tallies: Tally[], sign: 1 | -1): Promise<void> {
  if (tallies.length === 0) return;
  await sql.insert(
    "tallies",
    { device: "text", place: "bigint", reason: "text", stream: "text", segments: "bigint", readings: "bigint" },
    tallies.map(([device, place, reason, stream, segments, readings]) => {
      return [device, place, reason, stream, sign * segments, sign * readings];
    }),
    `ON CONFLICT (device, place, reason) DO UPDATE
     SET segments = tallies.segments + excluded.segments, readings = tallies.readings + excluded.readings`,
  );
  if (sign === 1) return;
  await sql.run(`DELETE FROM tallies WHERE device ${IN_LIST} AND segments = 0`, [tallies.map(([device]) => device)]);
}
