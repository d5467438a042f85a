// SQLite behind the interface that it shares with PostgreSQL.
import { setImmediate } from "node:timers/promises";
import { pages, Serial } from "@blindsum/core/support";
import { Sqlite, type SqlValue } from "../sqlite.js";
import { type Database, IN_LIST, type Sql, type Value } from "./database.js";

/** Statements hold up the whole process, so after this long of them, sockets get a turn. */
const SLICE_MS = 15;
const ROWS_IN_SLICE = 1024;

/** Keeps a real disk's work from holding up sockets. Each statement and commit first waits for what it returns. */
type Pause = () => Promise<void> | undefined;

/** One server's own database. Transactions take turns on its single connection. */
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
    async serials(table, count) {
      if (count === 0) return [];
      const [last = 0] = sqlite.one<[number]>("SELECT seq FROM sqlite_sequence WHERE name = ?", [table]) ?? [];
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

export function openSqliteDatabase(path: string, migrations: readonly string[], now: () => number): Database {
  let pausedAt = 0;
  const pause = async (): Promise<void> => {
    await setImmediate();
    pausedAt = performance.now();
  };
  const sqlite = new Sqlite(path, migrations);
  return sqliteDatabase(sqlite, now, () => (performance.now() - pausedAt > SLICE_MS ? pause() : undefined));
}
