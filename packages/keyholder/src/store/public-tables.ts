// The part of the database that the totals package is handed. No table with a secret, or of the ledger, is in it.
import { assert } from "@blindsum/core/errors";
import type { Sqlite } from "@blindsum/server/sqlite";
import type { Tables } from "@blindsum/totals/store";
import { MIGRATIONS } from "./schema.js";

const PUBLIC = ["streams", "published", "published_groups", "published_windows", "timeline", "pruned"];
/** A table that a later migration adds is guarded until it is listed above. */
const GUARDED = Array.from(MIGRATIONS.join().matchAll(/CREATE TABLE (\w+)/g), ([, name]) => name as string).filter(
  (name) => !PUBLIC.includes(name),
);
const NAMES_GUARDED = new RegExp(`\\b(${GUARDED.join("|")})\\b`, "i");

export function publicTables(database: Sqlite): Tables {
  const checked = (sql: string): string => {
    assert(!NAMES_GUARDED.test(sql), "what serves totals names only its own tables");
    return sql;
  };
  return {
    all: (sql, values) => database.all(checked(sql), values),
    one: (sql, values) => database.one(checked(sql), values),
    json: (sql, values) => database.json(checked(sql), values),
    run: (sql, values) => database.run(checked(sql), values),
    transaction: (work) => database.transaction(work),
  };
}
