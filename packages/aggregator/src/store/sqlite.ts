import { setImmediate } from "node:timers/promises";
import { pages, Serial } from "@blindsum/core/support";
import { Sqlite, type SqlValue } from "@blindsum/server/sqlite";
import { type Database, IN_LIST, type Sql, type Value } from "./database.js";
import { migrations } from "./schema.js";

/**
 * SQLite cannot change a key, so the tables are made anew. Devices that begin their chains together tend to send
 * together, so with chains in that order a commit writes a few pages of cursors, and not one for each reading.
 */
const REKEY = `
  CREATE TABLE rekeyed (
    id TEXT NOT NULL PRIMARY KEY,
    device TEXT NOT NULL,
    next_number BIGINT NOT NULL DEFAULT 0,
    lost BIGINT NOT NULL DEFAULT 0,
    skip TEXT NOT NULL DEFAULT '',
    tail BIGINT,
    writer TEXT
  );
  INSERT INTO rekeyed SELECT * FROM chains;
  DROP TABLE chains;
  ALTER TABLE rekeyed RENAME TO chains;
  CREATE INDEX chains_with_losses ON chains (device) WHERE lost > 0;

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
  rekey: REKEY,
  uncompressed: "",
});

/** Statements hold up the whole process, so after this long of them, sockets get a turn. */
const SLICE_MS = 15;
const ROWS_IN_SLICE = 1024;

/** Keeps a real disk's work from holding up sockets. Each statement and commit first waits for what it returns. */
type Pause = () => Promise<void> | undefined;

/** One aggregator's own database. Transactions take turns on its single connection. */
export function sqliteDatabase(sqlite: Sqlite, now: () => number, pause?: Pause): Database {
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
    eachOf: (outer, table, condition) => `${outer} CROSS JOIN ${table} ON ${condition}`,
    all: (text, values = []) => inTurn(() => sqlite.all(spell(text), bind(values))),
    run: (text, values = []) => inTurn(() => sqlite.run(spell(text), bind(values))),
    runEach: (text, rows) => inTurn(() => sqlite.runEach(spell(text), rows.map(bind))),
    async insert(table, columns, rows, onConflict) {
      const into = `${table} (${Object.keys(columns).join()})`;
      for (const page of pages(rows, ROWS_IN_SLICE)) await inTurn(() => sqlite.insert(into, page, onConflict));
    },
    async serials(count) {
      if (count === 0) return [];
      const [last = 0] = sqlite.one<[number]>("SELECT seq FROM sqlite_sequence WHERE name = 'rounds'") ?? [];
      return Array.from({ length: count }, (_, index) => last + 1 + index);
    },
    now: async () => now(),
  };

  return {
    shared: false,
    transaction: (work) =>
      turns.run(async () => {
        sqlite.begin();
        try {
          const result = await work(sql);
          await inTurn(() => sqlite.commit());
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
  const sqlite = new Sqlite(path, SQLITE_MIGRATIONS);
  return sqliteDatabase(sqlite, now, () => (performance.now() - pausedAt > SLICE_MS ? pause() : undefined));
}
