// Reads and writes the cursor of each chain.
import type { ChainState } from "@blindsum/core/round";
import { IN_LIST, type Sql } from "@blindsum/server/database";

export interface StoredChain extends ChainState {
  id: string;
  device: string;
  /** When its newest window starts. Null for a chain of an earlier release, and for one known only from the ledger. */
  newestAt: number | null;
}

/**
 * Locks chains, in id order, and reads them. `owners` gives the device for each that is new.
 *
 * Only the process that wrote a piece may join another to it. After a restore, the newest piece may have been released
 * since the backup, and new readings in one segment with it could never be.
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

/** With no writer, nothing joins. */
export async function readChains(
  sql: Sql,
  owners: Map<string, string>,
  writer: string | null,
): Promise<Map<string, StoredChain>> {
  const rows = await sql.all<[string, string, number, number, string, number | null, number | null, number]>(
    `SELECT id, device, next_number, lost, skip, newest_at, CASE WHEN writer = ? THEN tail_win END, tail_start
     FROM chains WHERE id ${IN_LIST}`,
    [writer, [...owners.keys()]],
  );
  const chains = new Map<string, StoredChain>();
  for (const [id, device, cursor, lost, skip, newestAt, window, start] of rows) {
    const tail = window === null ? undefined : { window, start, to: cursor };
    chains.set(id, { id, device, cursor, lost, skip: skip ? JSON.parse(skip) : [], newestAt, tail });
  }
  for (const [id, device] of owners) {
    if (!chains.has(id)) chains.set(id, { id, device, cursor: 0, lost: 0, skip: [], newestAt: null, tail: undefined });
  }
  return chains;
}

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
      tail_win: "bigint",
      tail_start: "bigint",
      writer: "text",
    },
    Array.from(chains, ({ id, device, cursor, lost, skip, newestAt, tail }) => [
      id,
      device,
      cursor,
      lost,
      skip.length > 0 ? JSON.stringify(skip) : "",
      newestAt,
      tail?.to === cursor ? tail.window : null,
      tail?.start ?? null,
      writer,
    ]),
    `ON CONFLICT (id) DO UPDATE SET next_number = excluded.next_number, lost = excluded.lost, skip = excluded.skip,
       newest_at = excluded.newest_at, tail_win = excluded.tail_win, tail_start = excluded.tail_start,
       writer = excluded.writer`,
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
