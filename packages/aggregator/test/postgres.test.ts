import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { inspect } from "node:util";
import { startAggregator } from "@blindsum/aggregator";
import { describe, expect, onTestFinished, test } from "vitest";
import { blindsum } from "../../../test/support/command.js";
import { queryOnce } from "../../../test/support/postgres.js";
import { recordingLog, sendFromEach, startSystem } from "../../../test/support/system.js";
import { lockChains } from "../src/store/chains.js";
import { markAccepted } from "../src/store/rounds.js";
import { atCommit, endSessions, holdCommits, openStore, sharedPostgres, untilBlocked } from "./postgres-helpers.js";
import { cursorOf, foldInto, ownersOf, sealWindow } from "./store-samples.js";

// The defaults that would do most harm, so that every test also shows that they are overridden.
const postgres = sharedPostgres({
  synchronous_commit: "off",
  default_transaction_isolation: "serializable",
  deadlock_timeout: "50ms",
});

const schemaOf = (url) =>
  queryOnce(
    url,
    `SELECT concat_ws(' ', table_name, column_name, data_type, collation_name, is_nullable, column_default) AS line
     FROM information_schema.columns WHERE table_schema = 'public'
     UNION SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1`,
  );

async function absentKeyholder() {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return `ws://127.0.0.1:${server.address().port}`;
}

describe("the schema", () => {
  test("is made once when nodes start together", async () => {
    const url = await postgres.createDatabase();
    const log = recordingLog();
    const nodes = await Promise.all(Array.from({ length: 6 }, () => openStore(url, log)));
    await Promise.all(nodes.map((node) => node.transaction((sql) => foldInto(sql, ["a"]))));
    expect(await cursorOf(nodes[0], "a")).toBe(6);
    expect(await queryOnce(url, "SELECT version FROM schema_version WHERE version = 1")).toHaveLength(1);
    expect(log.lines).toEqual([]);
  });

  test("of a newer blindsum is refused and left untouched", async () => {
    const url = await postgres.createDatabase();
    await queryOnce(url, "CREATE TABLE schema_version (version BIGINT); INSERT INTO schema_version VALUES (999)");
    const before = await schemaOf(url);
    await expect(openStore(url)).rejects.toMatchObject({
      code: "newer_format",
      message: expect.stringContaining("999"),
    });
    expect(await schemaOf(url)).toEqual(before);
    expect(await queryOnce(url, "SELECT version FROM schema_version")).toEqual([{ version: "999" }]);
  });

  test("of version 1 opens with its data, and ends up like a new one", async () => {
    const [url, fresh] = [await postgres.createDatabase(), await postgres.createDatabase()];
    await queryOnce(url, readFileSync(new URL("fixtures/postgres-1.sql", import.meta.url), "utf8"));
    const keyholder = await absentKeyholder();
    const aggregator = await startAggregator({ database: url, keyholder, token: "token", port: 0, manual: true });
    onTestFinished(() => aggregator.close());
    expect((await aggregator.status()).streams).toMatchObject([
      {
        stream: "meters",
        devices: 2,
        revoked: 1,
        windows: [{ devices: 2, segments: 2, readings: 3, check: "01".repeat(8) }],
        unreleased: { rounds: 1, readings: 3 },
        setAside: [{ reason: "revoked", segments: 1, readings: 1 }],
      },
    ]);

    const database = await openStore(url);
    await database.transaction((sql) => foldInto(sql, ["a"], { window: 9 }));
    expect(await cursorOf(database, "a")).toBe(4);
    expect(await database.transaction((sql) => sealWindow(sql, 9))).toBe(2);
    expect([...(await database.transaction((sql) => markAccepted(sql, [1]))).get(1)]).toEqual([6]);
    await openStore(fresh);
    expect(await schemaOf(url)).toEqual(await schemaOf(fresh));
  });
});

describe("a transaction", () => {
  test("is flushed and reads what is committed, whatever the server's defaults", async () => {
    const database = await openStore(await postgres.createDatabase());
    const settings = "SELECT current_setting('synchronous_commit'), current_setting('transaction_isolation')";
    expect(await database.transaction((sql) => sql.all(settings))).toEqual([["on", "read committed"]]);
  });

  test("that loses a deadlock is run again", async () => {
    const log = recordingLog();
    const database = await openStore(await postgres.createDatabase(), log);
    const locked = new Set();
    const cross = (first, second) =>
      database.transaction(async (sql) => {
        await lockChains(sql, ownersOf([first]), "");
        locked.add(first);
        await expect.poll(() => locked.size).toBe(2);
        await foldInto(sql, [second, first]);
      });
    await Promise.all([cross("a", "b"), cross("b", "a")]);
    expect(log.lines[0]).toMatchObject({ level: "warn", reason: "deadlock detected" });
    expect([await cursorOf(database, "a"), await cursorOf(database, "b")]).toEqual([2, 2]);
  });

  test("that loses its connection is run again, and counts once", async () => {
    const url = await postgres.createDatabase();
    const database = await openStore(url);
    let runs = 0;
    await database.transaction(async (sql) => {
      await foldInto(sql, ["a"]);
      if (++runs === 1) await endSessions(url);
    });
    expect([runs, await cursorOf(database, "a")]).toEqual([2, 1]);
  });

  test("that swallowed a failed statement is not taken for committed", async () => {
    const database = await openStore(await postgres.createDatabase());
    await expect(database.transaction((sql) => sql.all("SELECT 1 / 0").catch(() => {}))).rejects.toThrow("rolled back");
  });

  test("that folds reads only its own rows, even with statistics from when the tables were empty", async () => {
    const url = await postgres.createDatabase();
    const database = await openStore(url);
    const names = Array.from({ length: 3000 }, (_, index) => index);
    const fold = (sql) => foldInto(sql, names.slice(0, 100));
    await queryOnce(url, "ANALYZE");
    // More often than PostgreSQL waits before it keeps a plan.
    for (let commit = 0; commit < 8; commit++) await database.transaction(fold);
    await database.transaction((sql) => foldInto(sql, names));
    const rowsRead = async (sql) =>
      (await sql.all("SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_xact_user_tables"))[0][0];
    await database.transaction(async (sql) => {
      const before = await rowsRead(sql);
      await fold(sql);
      expect((await rowsRead(sql)) - before).toBeLessThanOrEqual(1000);
    });
  });
});

test("a job is one node's at a time, passes on with a lost connection, and its work still stands", async () => {
  const url = await postgres.createDatabase();
  const [first, second] = [await openStore(url), await openStore(url)];
  const attempt = (job) => second.unlessTaken(job, async () => "ran");
  const seen = await first.unlessTaken("forget", async () => {
    const whileHeld = [await attempt("forget"), await attempt("forward")];
    await endSessions(url);
    return [...whileHeld, await attempt("forget")];
  });
  expect(seen).toEqual([undefined, "ran", "ran"]);
});

describe("readings", () => {
  async function startOnPostgres() {
    const url = await postgres.createDatabase();
    const system = await startSystem({ aggregator: { database: url } });
    return { url, system, devices: await system.devices(3) };
  }
  const totalOf = (readings, sum) => [{ readings, values: { kwh: { sum } } }];

  test("are not acknowledged while their commit fails", async () => {
    const { url, system, devices } = await startOnPostgres();
    const mend = await atCommit(url, "parcels", "RAISE 'no room'");
    const sent = sendFromEach(devices, { kwh: 2 });
    await expect.poll(() => system.log.lines.filter(({ reason }) => reason === "no room").length).toBeGreaterThan(1);
    // Only the devices have the readings now, and only if they were not acknowledged.
    await system.aggregator.close();
    await mend();
    await system.startAggregator();
    await sent;
    expect(await system.settle()).toMatchObject(totalOf(3, 6));
  });

  test.each(["fast", "crash"])("count once across a %s restart in the middle of a commit", async (mode) => {
    const { url, system, devices } = await startOnPostgres();
    await sendFromEach(devices, { kwh: 1 });
    await holdCommits(url, "parcels");
    const sent = sendFromEach(devices, { kwh: 10 });
    await untilBlocked(url, 1);
    await postgres.stop(mode);
    const sentMeanwhile = sendFromEach(devices, { kwh: 100 });
    await expect.poll(() => JSON.stringify(system.log.lines)).toContain("retrying a database transaction");
    await postgres.start();
    await Promise.all([sent, sentMeanwhile]);
    expect(await system.settle()).toMatchObject(totalOf(9, 333));
    expect(JSON.stringify(system.log.lines)).not.toContain(postgres.password);
  });
});

describe("no error shows the password", () => {
  const SECRET = "s3cret-word";
  test.each([
    ["a wrong one", (url) => url.replace(postgres.password, SECRET), /authentication failed/],
    ["a missing database", (url) => `${url}_missing`, /does not exist/],
    ["a bad port", (url) => url.replace(/:\d+\//, ":port/"), /Invalid URL/],
    ["another scheme", (url) => url.replace("postgres:", "mysql:"), /must look like/],
    ["an unescaped slash", (url) => `postgres://${new URL(url).host}/${SECRET}@127.0.0.1/postgres`, /%2F/],
  ])("given %s", async (_, spoil, cause) => {
    const database = spoil(postgres.urlOf("postgres"));
    const { status, stdout, stderr } = await blindsum(["aggregator", "--keyholder", await absentKeyholder()], {
      env: { BLINDSUM_DATABASE: database, BLINDSUM_TOKEN: "token", BLINDSUM_PORT: "0", BLINDSUM_LOG_LEVEL: "debug" },
    });
    expect(status).not.toBe(0);
    expect(stderr).toMatch(cause);
    const error = inspect(await openStore(database).catch((error) => error), { depth: 9 });
    expect(stdout + stderr + error).not.toMatch(new RegExp(`${SECRET}|${postgres.password}`));
  });
});
