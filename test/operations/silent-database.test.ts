import { expect, onTestFinished, test } from "vitest";
import {
  holdCommits,
  openStore,
  sharedPostgres,
  untilBlocked,
} from "../../packages/aggregator/test/postgres-helpers.js";
import { startProxy } from "../faults/proxy.js";
import { recordingLog, sendFromEach, startSystem } from "../support/system.js";
import { getPage, metricsOf } from "./servers.js";

const postgres = sharedPostgres();

/** Less than the 30 s after which the server itself frees a lost transaction's locks. */
const RECOVERY = { timeout: 25_000 };

async function proxiedDatabase() {
  const direct = await postgres.createDatabase();
  const proxy = await startProxy(direct);
  const url = new URL(direct);
  url.port = new URL(proxy.url).port;
  const silence = () => {
    for (const link of proxy.links) link.silent = true;
  };
  return { direct, url: url.href, proxy, silence };
}

async function startBehindProxy(options) {
  const database = await proxiedDatabase();
  const system = await startSystem({ aggregator: { database: database.url, ...options } });
  onTestFinished(() => database.proxy.close());
  return { ...database, system, devices: await system.devices(3) };
}

async function soon(promise) {
  let done = false;
  const result = promise.finally(() => {
    done = true;
  });
  await expect.poll(() => done, RECOVERY).toBe(true);
  return result;
}

test("acknowledgements, metrics and rounds go on after every connection falls silent", async () => {
  const { system, devices, silence } = await startBehindProxy({ manual: false, graceMs: 0 });
  silence();
  await soon(Promise.all([sendFromEach(devices, { kwh: 2 }), metricsOf(system.aggregator)]));
  await expect.poll(system.rounds, RECOVERY).toMatchObject([{ readings: 3, values: { kwh: { sum: 6 } } }]);
  await expect.poll(() => metricsOf(system.aggregator)).toMatchObject({ store_writable: 1, held_segments: 0 });
});

test("a commit whose answer is lost in the silence counts once", async () => {
  const { system, devices, direct, silence } = await startBehindProxy();
  const release = await holdCommits(direct, "parcels");
  const sent = sendFromEach(devices, { kwh: 2 });
  await untilBlocked(direct, 1);
  silence();
  await release();
  await soon(sent);
  expect(await system.settle()).toMatchObject([{ readings: 3, values: { kwh: { sum: 6 } } }]);
});

test("while new connections are silent too, /metrics and /readyz answer, and say so", async () => {
  const { system, devices, proxy, silence } = await startBehindProxy();
  const { aggregator } = system;
  proxy.links.add = (link) => Set.prototype.add.call(proxy.links, Object.assign(link, { silent: true }));
  silence();
  const sent = sendFromEach(devices, { kwh: 2 });
  expect(await soon(metricsOf(aggregator))).toMatchObject({ store_writable: 0, held_segments: Number.NaN });
  expect(await getPage(aggregator, "/readyz")).toMatchObject({
    status: 503,
    text: expect.stringContaining("does not answer"),
  });
  await expect.poll(() => JSON.stringify(system.log.lines)).toContain("retrying a database transaction");

  delete proxy.links.add;
  await soon(sent);
  await expect.poll(() => getPage(aggregator, "/readyz"), RECOVERY).toMatchObject({ status: 200 });
});

test("a transaction that was cut off does not keep its locks from its next attempt", async () => {
  const { url, proxy, silence } = await proxiedDatabase();
  const database = await openStore(url);
  onTestFinished(() => proxy.close());
  let runs = 0;
  const locking = database.transaction(async (sql) => {
    await sql.run("LOCK TABLE chains");
    if (++runs === 1) silence();
  });
  await soon(locking);
  expect(runs).toBeGreaterThan(1);
});

test("a statement that only takes long is left alone", async () => {
  const log = recordingLog();
  const database = await openStore(await postgres.createDatabase(), log);
  const slowly = (sql) => sql.all("SELECT 1 FROM pg_sleep(?)", [5]);
  expect(await Promise.all([database.transaction(slowly), database.read(slowly)])).toEqual([[[1]], [[1]]]);
  expect(log.lines).toEqual([]);
});
