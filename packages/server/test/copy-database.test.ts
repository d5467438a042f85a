import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../../../test/support/folders.js";
import { copyDatabase } from "../src/index.js";
import { Sqlite } from "../src/sqlite.js";

const MIGRATIONS = ["CREATE TABLE a (n, padding)", "CREATE TABLE b (n)"];

function open(path) {
  const database = new Sqlite(path, MIGRATIONS);
  onTestFinished(() => database.close());
  return database;
}

function prepare(name = "source.db") {
  const [source, folder] = [join(temporaryFolder(), name), temporaryFolder()];
  const database = open(source);
  const write = (bytes = 0) =>
    database.transaction(() => {
      database.run("INSERT INTO a VALUES (1, zeroblob(?))", [bytes]);
      database.run("INSERT INTO b VALUES (1)");
    });
  return { source, folder, target: join(folder, name), database, write };
}

const countsOf = (database) => database.one("SELECT (SELECT count(*) FROM a), (SELECT count(*) FROM b)");

test("a copy taken between commits holds whole transactions, and only its owner reads it", async () => {
  const { source, folder, target, database, write } = prepare();
  write(8_000_000);
  let done = false;
  const copying = copyDatabase(source, target).finally(() => (done = true));
  while (!done) await setImmediate(write());
  await copying;
  expect(readdirSync(folder)).toEqual(["source.db"]);
  expect(statSync(target).mode & 0o777).toBe(0o600);
  const copy = open(target);
  const [a, b] = countsOf(copy);
  expect(b).toBe(a);
  expect(a).toBeGreaterThan(0);
  expect(a).toBeLessThan(countsOf(database)[0]);
  expect(copy.one("PRAGMA integrity_check")).toEqual(["ok"]);
});

test("what only the journal of a killed server holds is copied, and the source stays as it was", async () => {
  const { source, target, database, write } = prepare("it's 100% ?odd#;.db");
  for (let row = 0; row < 3; row++) write();
  database.run("DELETE FROM b WHERE rowid < 3");
  const killed = join(temporaryFolder(), "it's 100% ?odd#;.db");
  const files = ["", "-wal"].map((suffix) => [killed + suffix, readFileSync(source + suffix)]);
  for (const [path, bytes] of files) writeFileSync(path, bytes);
  await copyDatabase(killed, target);
  for (const [path, bytes] of files) expect(readFileSync(path).equals(bytes)).toBe(true);
  expect(open(target).all("SELECT rowid FROM b")).toEqual([[3]]);
});

test("a target is never overwritten, even by a copy that began at the same time", async () => {
  const { source, folder, target } = prepare();
  const results = await Promise.allSettled([copyDatabase(source, target), copyDatabase(source, target)]);
  expect(results.map((result) => result.reason?.code).sort()).toEqual(["bad_folder", undefined]);
  writeFileSync(target, "mine");
  await expect(copyDatabase(source, target)).rejects.toMatchObject({ code: "bad_folder" });
  expect([readdirSync(folder), readFileSync(target, "utf8")]).toEqual([["source.db"], "mine"]);
});

test("a source that is missing or no database leaves nothing behind", async () => {
  const [source, folder] = [join(temporaryFolder(), "source.db"), temporaryFolder()];
  await expect(copyDatabase(source, join(folder, "copy.db"))).rejects.toMatchObject({ code: "bad_database" });
  expect(existsSync(source)).toBe(false);
  writeFileSync(source, "not a database ".repeat(100));
  await expect(copyDatabase(source, join(folder, "copy.db"))).rejects.toMatchObject({ code: "bad_database" });
  expect(readdirSync(folder)).toEqual([]);
});
