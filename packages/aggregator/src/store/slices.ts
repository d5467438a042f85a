// Walks a whole table without holding up the others who use the store.
import type { Database } from "@blindsum/server/database";

const KEYS = { chains: "id", devices: "id", device_totals: "device" };

/** Each slice is the keys above `after`, up to and including `last`. */
export async function* slicesOf(
  database: Database,
  table: keyof typeof KEYS,
  rows: number,
): AsyncGenerator<[after: string, last: string]> {
  const key = KEYS[table];
  const end = `SELECT max(${key}) FROM (SELECT ${key} FROM ${table} WHERE ${key} > ? ORDER BY ${key} LIMIT ?) AS slice`;
  for (let after = ""; ; ) {
    const [row] = await database.read((sql) => sql.all<[string | null]>(end, [after, rows]));
    const last = row?.[0];
    if (!last) return;
    yield [after, last];
    after = last;
  }
}
