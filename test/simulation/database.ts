import type { Database } from "@blindsum/server/database";
import type { Sqlite, SqlValue } from "@blindsum/server/sqlite";
import type { Life } from "./machine.js";
import { INJECTED } from "./world.js";

const WRITE = /^\s*(INSERT|UPDATE|DELETE)(?: OR \w+)?(?: INTO| FROM)? (\w+)/;

/**
 * One life's view of a SQLite database that outlives it. A commit may fail or be the life's last act, and is named
 * by its first and last write, so that a commit point added to the code is struck without being listed here.
 */
export function mortalSqlite(sqlite: Sqlite, life: Life): Sqlite {
  const { machine } = life;
  let writes: string[] = [];
  life.endings.add(() => sqlite.rollBack());

  function commit(): void {
    const point = [...new Set([writes[0], writes.at(-1)])].join(" … ");
    const fate = writes.length > 0 ? machine.fateOfCommit(point) : undefined;
    writes = [];
    if (!fate?.endsWith("before")) sqlite.commit();
    if (fate?.startsWith("crashes")) machine.kill();
    if (fate) throw new Error(INJECTED);
  }

  const view: Sqlite = new Proxy(sqlite, {
    get:
      (_, method: keyof Sqlite) =>
      (...args: unknown[]) => {
        if (!life.alive) throw new Error(INJECTED);
        if (method === "commit") return commit();
        if (method === "transaction") return Reflect.apply(sqlite.transaction, view, args);
        if (method === "begin") writes = [];
        const text = method === "insert" ? `INSERT INTO ${args[0]}` : args[0];
        const write = typeof text === "string" && WRITE.exec(text);
        if (write) writes.push(`${write[1]?.toLowerCase()} ${write[2]}`);
        return Reflect.apply(sqlite[method], sqlite, args);
      },
  });
  return view;
}

/** Lets other events in before and after each use of the store, as a database across a network would. */
export function withLatency(database: Database, life: Life): Database {
  const { dice } = life.machine.world;
  const slow =
    (use: Database["read"]): Database["read"] =>
    async (work) => {
      if (dice.chance(0.2)) await life.sleep(dice.between(0, 30));
      const result = await use(work);
      if (dice.chance(0.2)) await life.sleep(dice.between(0, 30));
      return result;
    };
  return { ...database, transaction: slow(database.transaction), read: slow(database.read) };
}

/** Returns a function that puts the database back as it is now. */
export function backUp(sqlite: Sqlite): () => void {
  const tables = sqlite
    .all<[string]>("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name = 'sqlite_sequence'")
    .map(([name]) => [name, sqlite.all<SqlValue[]>(`SELECT * FROM ${name}`)] as const);
  return () => {
    for (const [name, rows] of tables) {
      sqlite.run(`DELETE FROM ${name}`);
      for (const row of rows) sqlite.run(`INSERT INTO ${name} VALUES (${row.map(() => "?")})`, row);
    }
  };
}
