import { copyFileSync, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import Database from "libsql";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../../../test/support/folders.js";
import { Sqlite, storedVersion } from "../src/sqlite.js";

const MIB = 1024 * 1024;

function open() {
  const path = join(temporaryFolder(), "test.db");
  const database = new Sqlite(path, ["CREATE TABLE t (a)"]);
  onTestFinished(() => database.close());
  const write = (mib) => database.transaction(() => database.run("INSERT INTO t VALUES (zeroblob(?))", [mib * MIB]));
  return { path, database, write, sizeOf: (suffix) => statSync(path + suffix).size };
}

test("every commit is synced, and the journal is copied to the database in a lull", async () => {
  const { database, write, sizeOf } = open();
  expect(database.one("PRAGMA synchronous")).toEqual([2]);
  write(8);
  expect(sizeOf("")).toBeLessThan(MIB);
  await expect.poll(() => sizeOf("")).toBeGreaterThan(8 * MIB);
});

test.each([
  ["takes turns with the commits", setImmediate],
  ["gets no turn", () => {}],
])("without a lull, the journal restarts, though the event loop %s", async (_, breathe) => {
  const { database, write, sizeOf } = open();
  let commits = 0;
  for (let largest = 0; sizeOf("-wal") >= largest; commits++) {
    largest = sizeOf("-wal");
    expect(largest).toBeLessThan(256 * MIB);
    write(4);
    await breathe();
  }
  expect(database.one("SELECT count(*) FROM t")).toEqual([commits]);
});

test("a long reader keeps its view while commits and checkpoints go on, and the journal is copied after it", async () => {
  const { path, write, sizeOf } = open();
  write(2);
  const reader = new Database(path);
  onTestFinished(() => reader.close());
  const count = () => reader.prepare("SELECT count(*) FROM t").raw().all();
  reader.exec("BEGIN");
  expect(count()).toEqual([[1]]);
  write(2);
  await expect.poll(() => sizeOf("")).toBeGreaterThan(2 * MIB);
  expect(count()).toEqual([[1]]);
  reader.exec("COMMIT");
  write(2);
  await expect.poll(() => sizeOf("")).toBeGreaterThan(6 * MIB);
});

test("closing waits for a checkpoint that is under way, and leaves everything in the database's own file", () => {
  const path = join(temporaryFolder(), "it's ?odd#.db");
  const database = new Sqlite(path, ["CREATE TABLE t (a)"]);
  database.transaction(() => database.run("INSERT INTO t VALUES (zeroblob(?))", [65 * MIB]));
  for (const deadline = Date.now() + 10_000; statSync(path).size < MIB; ) expect(Date.now()).toBeLessThan(deadline);
  database.close();
  copyFileSync(path, `${path}.copy`);
  const copy = new Sqlite(`${path}.copy`, ["CREATE TABLE t (a)"]);
  onTestFinished(() => copy.close());
  expect(copy.one("SELECT length(a) FROM t")).toEqual([65 * MIB]);
  expect(statSync(`${path}-wal`, { throwIfNoEntry: false })?.size ?? 0).toBe(0);
});

test("closing copies nothing while another connection is writing", () => {
  const { path, database, write, sizeOf } = open();
  const command = new Sqlite(path, ["CREATE TABLE t (a)"]);
  write(2);
  database.begin();
  command.close();
  database.rollBack();
  expect(sizeOf("")).toBeLessThan(MIB);
});

test("the stored version is read without making a database", () => {
  const { path } = open();
  expect(storedVersion(path)).toBe(1);
  expect(() => storedVersion(`${path}.other`)).toThrow(expect.objectContaining({ code: "bad_database" }));
  expect(existsSync(`${path}.other`)).toBe(false);
});

test.each([0, 1, 15, 16, 17, 40])("%i rows are inserted in their order, and a later one sees an earlier", (count) => {
  const database = new Sqlite(":memory:", ["CREATE TABLE t (name TEXT PRIMARY KEY, seen TEXT)"]);
  onTestFinished(() => database.close());
  const rows = Array.from({ length: count }, (_, index) => ["'?,", String(index)]);
  database.insert("t", rows, "ON CONFLICT DO UPDATE SET seen = seen || ' ' || excluded.seen");
  const expected = count > 0 ? [["'?,", rows.map(([, seen]) => seen).join(" ")]] : [];
  expect(database.all("SELECT * FROM t")).toEqual(expected);
});
