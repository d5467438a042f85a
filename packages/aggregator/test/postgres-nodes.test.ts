import { startAggregator } from "@blindsum/aggregator";
import { listDevices, revokeDevice } from "@blindsum/keyholder";
import { expect, onTestFinished, test } from "vitest";
import { queryOnce } from "../../../test/support/postgres.js";
import { MINUTE, sendFromEach, startSystem, T0 } from "../../../test/support/system.js";
import { holdCommits, sharedPostgres, untilBlocked } from "./postgres-helpers.js";

const postgres = sharedPostgres();
const DAY = 24 * 60 * MINUTE;

async function startTwoNodes(options = {}, prepare = () => {}) {
  const url = await postgres.createDatabase();
  await prepare(url);
  const system = await startSystem({ aggregator: { database: url, ...options } });
  const link = { keyholder: system.keyholder.url, token: system.tokens.aggregator, log: system.log };
  const second = await startAggregator({ ...link, database: url, port: 0, manual: true, ...options });
  onTestFinished(() => second.close());
  return { url, system, nodes: [system.aggregator, second] };
}

const sumsOf = (rounds) => rounds.map(({ values }) => values.kwh.sum);

test("each node gives the same status, and flushes what the other folded", async () => {
  const { system, nodes } = await startTwoNodes();
  const devices = [...(await system.devices(2)), await system.device({ url: nodes[1].url })];
  await sendFromEach(devices, { kwh: 1 });
  await sendFromEach(devices.slice(2), { kwh: 5 }, T0 + MINUTE);
  const before = await nodes[0].status();
  expect(before.streams).toMatchObject([{ devices: 3, windows: [{ devices: 3 }, { devices: 1 }] }]);
  expect(await nodes[1].status()).toEqual(before);

  const [first, second] = await Promise.all(nodes.map((node) => node.flush()));
  expect(first.streams).toMatchObject([{ openWindows: 1, held: { readings: 1 }, unreleased: { rounds: 0 } }]);
  expect(second).toEqual(first);
  expect(sumsOf(await system.rounds())).toEqual([3]);
});

test("released segments and their round are deleted", async () => {
  const { url, system } = await startTwoNodes();
  await sendFromEach(await system.devices(3), { kwh: 1 });
  const rows = () => queryOnce(url, "SELECT id FROM parcels UNION ALL SELECT seq FROM rounds");
  expect(await rows()).not.toEqual([]);
  expect(sumsOf(await system.settle())).toEqual([3]);
  expect(await rows()).toEqual([]);
});

test("a node that commits slowly holds later parcels back, so that no index passes over its own", async () => {
  const { url, system, nodes } = await startTwoNodes();
  const [slow, ...quick] = [await system.device(), ...(await system.devices(2, { url: nodes[1].url }))];
  const release = await holdCommits(url, "parcels", { when: `NEW.win = ${T0 / MINUTE}` });
  const sent = [sendFromEach([slow], { kwh: 1 })];
  await untilBlocked(url, 1);
  sent.push(sendFromEach(quick, { kwh: 10 }, T0 + MINUTE));
  const sessions = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
  const hasCome = async () => (await queryOnce(url, `${sessions} UNION ALL SELECT 1 FROM parcels`)).length > 1;
  await expect.poll(hasCome).toBe(true);
  await Promise.all(nodes.map((node) => node.status()));
  await Promise.all([release(), ...sent]);
  expect(sumsOf(await system.settle())).toEqual([21]);
});

test("while one node's seal is committing, folding goes on, and another node seals nothing twice", async () => {
  const { url, system, nodes } = await startTwoNodes();
  const devices = await system.devices(3);
  await sendFromEach(devices, { kwh: 1 });
  const release = await holdCommits(url, "rounds", { event: "INSERT" });
  const flushed = [nodes[1].flush()];
  await untilBlocked(url, 1);
  await sendFromEach(devices, { kwh: 10 });
  flushed.push(nodes[0].flush());
  // Status waits its turn behind the flush's first attempt.
  expect(await system.status()).toMatchObject({ windows: [{ readings: 6 }] });
  await Promise.all([release(), ...flushed]);
  expect(sumsOf(await system.rounds())).toEqual([3, 30]);
  expect(system.log.lines.filter(({ level }) => level === "error")).toEqual([]);
});

test("a node that has missed more changes than the store keeps builds its index anew", async () => {
  const { url, system, nodes } = await startTwoNodes();
  const devices = await system.devices(3);
  await sendFromEach(devices, { kwh: 1 });
  expect((await nodes[1].status()).streams).toMatchObject([{ openWindows: 1 }]);
  await queryOnce(url, "DELETE FROM parcels; UPDATE changes SET number = number + 1000, windows = '[]'");
  expect((await nodes[1].status()).streams).toMatchObject([{ openWindows: 0 }]);
});

test("timers follow the database's clock", async () => {
  // In this database the name of the clock stands for one that is two days ahead.
  const moveClock = (url) =>
    queryOnce(
      url,
      `CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz RETURN pg_catalog.clock_timestamp() + '48 hours';
       ALTER DATABASE ${new URL(url).pathname.slice(1)} SET search_path = public, pg_catalog`,
    );
  const { system } = await startTwoNodes({ manual: false, graceMs: 0 }, moveClock);
  const devices = await system.devices(3);
  await sendFromEach(devices, { kwh: 100 }, Date.now() + 3 * DAY);
  await sendFromEach(devices, { kwh: 1 }, Date.now() + DAY);
  await expect.poll(async () => sumsOf(await system.rounds())).toEqual([3]);
  expect((await system.status()).windows).toMatchObject([{ state: "future", readings: 3 }]);
});

test("a device enrolled through one node is known to the other, even with the keyholder down", async () => {
  const { system, nodes } = await startTwoNodes();
  const enrolled = await system.device();
  await enrolled.close();
  await system.keyholder.close();
  await sendFromEach([await system.device({ url: nodes[1].url, dir: enrolled.dir })], { kwh: 1 });
  expect((await system.status()).windows).toMatchObject([{ readings: 1 }]);
});

test("a revocation ends a device's connection on every node", async () => {
  const { system, nodes } = await startTwoNodes();
  const devices = await Promise.all(nodes.map(({ url }) => system.device({ url })));
  await sendFromEach(devices, { kwh: 1 });
  for (const { device } of await listDevices({ dir: system.keys })) await revokeDevice({ dir: system.keys, device });
  for (const device of devices) {
    await expect.poll(() => device.send({}).catch(({ code }) => code)).toBe("revoked");
  }
  for (const node of nodes) expect((await node.status()).streams).toMatchObject([{ devices: 0, revoked: 2 }]);
});
