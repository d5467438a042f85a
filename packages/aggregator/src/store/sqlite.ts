import { setImmediate } from "node:timers/promises";
import { pages, Serial } from "@blindsum/core/support";
import { Sqlite, type SqlValue } from "@blindsum/server/sqlite";
import { type Database, IN_LIST, type Sql, type Value } from "./database.js";
import { migrations } from "./schema.js";

/** SQLite cannot drop a constraint, so the table is made anew. */
const REKEY_SEGMENTS = `
  CREATE TABLE rekeyed (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    chain TEXT NOT NULL,
    from_number BIGINT NOT NULL,
    to_number BIGINT NOT NULL,
    stream TEXT NOT NULL,
    device TEXT NOT NULL,
    win BIGINT NOT NULL,
    first_at BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    place BIGINT NOT NULL DEFAULT 0,
    reason TEXT,
    sum BLOB NOT NULL,
    check_value TEXT NOT NULL DEFAULT ''
  );
  INSERT INTO rekeyed SELECT * FROM segments;
  DROP TABLE segments;
  ALTER TABLE rekeyed RENAME TO segments;
  CREATE INDEX segments_by_round ON segments (place, stream, win);
  CREATE INDEX held_by_window ON segments (stream, win, device) WHERE place < -1;
  CREATE INDEX held_by_device ON segments (device, place, id) WHERE place < -1;
  CREATE INDEX held_by_chain ON segments (chain) WHERE place < -1`;

export const SQLITE_MIGRATIONS: string[] = migrations({
  key: "TEXT",
  bytes: "BLOB",
  serial: "INTEGER PRIMARY KEY AUTOINCREMENT",
  clustered: "WITHOUT ROWID",
  hexOf: (bytes) => `lower(hex(${bytes}))`,
  rekeySegments: REKEY_SEGMENTS,
});

/** Statements hold up the whole process, so after this long of them, sockets get a turn. */
const SLICE_MS = 15;
const ROWS_IN_SLICE = 1024;

/**
 * One aggregator's own database. Transactions take turns on its single connection.
 * `pause` is called before each statement, which then waits for what that returns.
 */
export function sqliteDatabase(sqlite: Sqlite, now: () => number, pause?: () => Promise<void> | undefined): Database {
  const turns = new Serial();
  const spell = (sql: string): string => sql.replaceAll(IN_LIST, "IN (SELECT value FROM json_each(?))");
  const bind = (values: readonly Value[]): SqlValue[] =>
    values.map((value) => (Array.isArray(value) ? JSON.stringify(value) : (value as SqlValue)));
  const inTurn = async <T>(statement: () => T): Promise<T> => {
    await pause?.();
    return statement();
  };

  const sql: Sql = {
    shared: false,
    itemsOfJson: "json_each(?)",
    joined: (bytes) => `unhex(group_concat(hex(${bytes}), ''))`,
    eachOf: (outer, table, condition) => `${outer} CROSS JOIN ${table} ON ${condition}`,
    all: (text, values = []) => inTurn(() => sqlite.all(spell(text), bind(values))),
    run: (text, values = []) => inTurn(() => sqlite.run(spell(text), bind(values))),
    runEach: (text, rows) => inTurn(() => sqlite.runEach(spell(text), rows.map(bind))),
    // With no network between, a prepared statement for each row is faster than one that parses them all.
    async insert(table, columns, rows, onConflict) {
      const names = Object.keys(columns);
      const text = `INSERT INTO ${table} (${names.join()}) VALUES (${names.map(() => "?").join()}) ${onConflict}`;
      for (const page of pages(rows, ROWS_IN_SLICE)) await inTurn(() => sqlite.runEach(text, page));
    },
    async serials(table, count) {
      if (count === 0) return [];
      const [last = 0] = sqlite.one<[number]>("SELECT seq FROM sqlite_sequence WHERE name = ?", [table]) ?? [];
      return Array.from({ length: count }, (_, index) => last + 1 + index);
    },
    now: async () => now(),
  };

  return {
    transaction: (work) =>
      turns.run(async () => {
        sqlite.begin();
        try {
          const result = await work(sql);
          sqlite.commit();
          return result;
        } catch (error) {
          sqlite.rollBack();
          throw error;
        }
      }),
    read: (work) => turns.run(() => work(sql)),
    unlessTaken: (_job, work) => work(),
    probes: {
      write: () => turns.run(() => sqlite.probe()),
      read: () => turns.run(() => sqlite.one("PRAGMA user_version")),
    },
    close: () => turns.run(() => sqlite.close()),
  };
}

export function openSqlite(path: string, now: () => number): Database {
  let pausedAt = 0;
  const pause = async (): Promise<void> => {
    await setImmediate();
    pausedAt = performance.now();
  };
  return sqliteDatabase(new Sqlite(path, SQLITE_MIGRATIONS), now, () =>
    performance.now() - pausedAt > SLICE_MS ? pause() : undefined,
  );
}
