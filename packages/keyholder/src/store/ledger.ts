// The ledger: which numbers of which chains have been accepted for decryption. No number is accepted twice.
//
// Each row is one range of numbers, and a chain's ranges never overlap. So the only row that can overlap a new range is
// the last one that starts before it ends, and a look-up costs the same however many ranges a chain has.
import { fromHex } from "@blindsum/core/bytes";
import { assert } from "@blindsum/core/errors";
import type { LedgerRange } from "@blindsum/core/wire";
import type { Sqlite } from "@blindsum/server/sqlite";

/** The numbers [from, to) of one chain. `device` is the device's number, since its id would triple a row. */
export interface ChainRange {
  device: number;
  chain: string;
  window: number;
  from: number;
  to: number;
}

type Range = [from: number, to: number];
type Row = [key: string, ...Range, newestWindow: number];

interface Lookup {
  range: ChainRange;
  key: string;
  /** The ledger's last range that starts before this one ends. */
  before: Range | undefined;
  /** Whether the ledger has later numbers of its chain. */
  isLate: boolean;
  isSpent: boolean;
}

/** Padded, so that a device's chains sort together. */
const DEVICE_DIGITS = 10;
const WITH_DEVICE = `CROSS JOIN devices ON number = CAST(substr(place, 1, ${DEVICE_DIGITS}) AS INTEGER)`;

/** What the column `place` holds. */
function keyOf({ device, chain }: ChainRange): string {
  return String(device).padStart(DEVICE_DIGITS, "0") + chain;
}

export class Ledger {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  /** For each range, whether the ledger has any of its numbers. */
  areSpent(ranges: readonly ChainRange[]): boolean[] {
    return this.#lookUp(ranges).map(({ isSpent }) => isSpent);
  }

  /**
   * Adds the ranges, each chain's in order, and returns how many numbers they have. It throws at a number that it has
   * already, whatever its caller has checked. A transaction holds the write lock, so no other can slip in between.
   */
  spend(ranges: readonly ChainRange[]): number {
    assert(this.#database.inTransaction, "the ledger is written in a transaction");
    const found = this.#lookUp(ranges);
    const rows: Row[] = [];
    const lastRows = new Map<string, Row>();
    for (const { range, key, before, isSpent } of found) {
      const { device, window, from, to } = range;
      const last = lastRows.get(key);
      assert(device > 0 && from >= 0 && from < to, "the ledger holds ranges of enrolled devices");
      assert(!isSpent && !(last && last[2] > from), "no number is spent twice");
      // A backlog has a segment for each window, and one row does for them all.
      if (last?.[2] === from) {
        last[2] = to;
        last[3] = Math.max(last[3], window);
      } else {
        const row: Row = [key, before?.[1] === from ? before[0] : from, to, window];
        rows.push(row);
        lastRows.set(key, row);
      }
    }
    this.#database.insert(
      "spent",
      rows,
      "ON CONFLICT DO UPDATE SET to_number = excluded.to_number, newest_win = max(newest_win, excluded.newest_win)",
    );
    // Only now, since a row above may continue one that a join removes.
    for (const { range, key, isLate } of found) if (isLate) this.#joinAt(key, range.to);
    return ranges.reduce((sum, { from, to }) => sum + to - from, 0);
  }

  /** Looks at the chains of some rows after a key, and deletes those whose windows all lie before their horizon. */
  forget(after: string, rows: number): { ranges: number; next: string | undefined } {
    const [last] =
      this.#database.one<[string | null]>(
        "SELECT max(place) FROM (SELECT place FROM spent WHERE place > ? ORDER BY place LIMIT ?)",
        [after, rows],
      ) ?? [];
    if (!last) return { ranges: 0, next: undefined };
    const ranges = this.#database.run(
      `DELETE FROM spent WHERE place IN (
         SELECT place FROM spent ${WITH_DEVICE} CROSS JOIN horizons ON horizons.stream = devices.stream
         WHERE place > ? AND place <= ? GROUP BY place HAVING max(spent.newest_win) < horizon_win)`,
      [after, last],
    );
    return { ranges, next: last };
  }

  /** Up to `limit` ranges after a bookmark, which is empty at the start. None at the end. */
  page(after: string, limit: number): { ranges: LedgerRange[]; next: string } {
    const [lastKey = "", lastFrom = ""] = after.split(" ");
    const rows = this.#database.all<[key: string, ...Range, device: string]>(
      `SELECT place, from_number, to_number, devices.id FROM spent ${WITH_DEVICE}
       WHERE (place, from_number) > (?, ?) ORDER BY place, from_number LIMIT ?`,
      [lastKey, Number(lastFrom) || 0, limit],
    );
    const ranges = rows.map(([key, from, to, device]) => ({
      device: fromHex(device),
      chain: fromHex(key.slice(DEVICE_DIGITS)),
      from,
      to,
    }));
    return { ranges, next: rows.at(-1)?.slice(0, 2).join(" ") ?? after };
  }

  #lookUp(ranges: readonly ChainRange[]): Lookup[] {
    const keys = ranges.map(keyOf);
    const newest = this.#database.json<(Range | null)[]>(
      `SELECT json_group_array(json(
         (SELECT json_array(from_number, to_number) FROM spent WHERE place = wanted.value ORDER BY from_number DESC LIMIT 1)
       ) ORDER BY wanted.key) FROM json_each(?) AS wanted`,
      [JSON.stringify(keys)],
    );
    assert(newest.length === ranges.length, "the ledger answers for every range");
    return ranges.map((range, index) => {
      const [key, last] = [keys[index] as string, newest[index] ?? undefined];
      // Nearly every range follows its chain's newest. Only a late one needs a query of its own.
      const isLate = last !== undefined && last[0] >= range.to;
      const before = isLate ? this.#lastRangeBefore(key, range.to) : last;
      return { range, key, before, isLate, isSpent: before !== undefined && before[1] > range.from };
    });
  }

  #lastRangeBefore(key: string, number: number): Range | undefined {
    return this.#database.one<Range>(
      "SELECT from_number, to_number FROM spent WHERE place = ? AND from_number < ? ORDER BY from_number DESC LIMIT 1",
      [key, number],
    );
  }

  /** Where one range ends at this number and the next starts there, they become one. */
  #joinAt(key: string, number: number): void {
    const at = "WHERE place = ? AND from_number = ?";
    const [from] = this.#lastRangeBefore(key, number) ?? [];
    if (from === undefined) return;
    const next = this.#database.one<[number, number]>(`DELETE FROM spent ${at} RETURNING to_number, newest_win`, [
      key,
      number,
    ]);
    if (next)
      this.#database.run(`UPDATE spent SET to_number = ?, newest_win = max(newest_win, ?) ${at}`, [...next, key, from]);
  }
}
