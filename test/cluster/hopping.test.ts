import { expect, test, vi } from "vitest";
import { holdCommits, sharedPostgres } from "../../packages/aggregator/test/postgres-helpers.js";
import { launchSite, MANY_PROCESSES_MS, metricsOf } from "../operations/servers.js";
import { queryOnce } from "../support/postgres.js";
import { MINUTE, T0 } from "../support/system.js";
import { startBalancer } from "./balancer.js";

vi.setConfig({ testTimeout: MANY_PROCESSES_MS });

const DEVICES = 200;
const STEPS = 16;
/** Under the aggregator's limit on enrolments in progress. */
const ENROLLING_TOGETHER = 50;

// Each step has a lane, and each device a lane in which each step has a bit. So no loss can hide a double count.
const stream = {
  name: "cluster",
  interval: "1m",
  fields: {
    byStep: { type: "vector", length: STEPS, min: 0, max: 1, required: true },
    byDevice: { type: "vector", length: DEVICES, min: 0, max: 2 ** STEPS, required: true },
  },
};

/** The commits in the middle of which a node is killed. */
const MOMENTS = {
  folding: ["parcels", { when: "NEW.place = 0" }],
  sealing: ["rounds", { event: "INSERT" }],
  "recording an acceptance": ["rounds", { event: "UPDATE", when: "NEW.state = 'accepted'" }],
  "deleting a released round": ["rounds", { event: "DELETE" }],
};

const postgres = sharedPostgres();
const lanes = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));

test("three aggregators and 200 hopping devices give exact totals through kills and database restarts", async () => {
  const database = await postgres.createDatabase();
  const site = await launchSite({ stream });
  const launchNode = (index) =>
    site.launchAggregator("--database", `${database}?application_name=${index}`, "--grace", "100ms");
  const nodes = await Promise.all([0, 1, 2].map(launchNode));
  let serving = [0, 1, 2];
  const balancer = await startBalancer(() => serving.map((index) => nodes[index].port));
  const devices = [];
  while (devices.length < DEVICES) devices.push(...(await site.devices(ENROLLING_TOGETHER, balancer.url)));

  let steps = 0;
  const send = (windowOf) => {
    const step = steps++;
    const byStep = lanes(STEPS, (lane) => Number(lane === step));
    const sends = devices.map((device, index) => {
      const byDevice = lanes(DEVICES, (lane) => (lane === index ? 2 ** step : 0));
      return device.send({ byStep, byDevice }, { time: T0 + (windowOf?.(index) ?? Math.floor(step / 2)) * MINUTE });
    });
    return Promise.all(sends);
  };
  const acknowledged = () => Promise.all(devices.map((device) => device.flush()));
  const hopTo = (indices) => {
    serving = indices;
    balancer.cutAll();
  };

  // Every chain passes through every node.
  for (const [index, node] of nodes.entries()) {
    hopTo([index]);
    await send();
    await acknowledged();
    expect((await metricsOf(node)).readings_total).toBe(DEVICES);
  }
  hopTo([0, 1, 2]);

  const heldInCommit =
    "SELECT application_name FROM pg_stat_activity WHERE wait_event = 'advisory' AND query = 'COMMIT'";
  for (const [moment, [table, change]] of Object.entries(MOMENTS)) {
    const release = await holdCommits(database, table, change);
    await send();
    let victim;
    await expect
      .poll(async () => ([victim] = await queryOnce(database, heldInCommit)), { message: moment })
      .not.toEqual([]);
    const index = Number(victim.application_name);
    serving = serving.filter((other) => other !== index);
    await nodes[index].kill("SIGKILL");
    await release();

    // The two that are left finish its work.
    await send();
    await acknowledged();
    await expect.poll(() => queryOnce(database, "SELECT seq FROM rounds"), { message: moment }).toEqual([]);
    nodes[index] = await launchNode(index);
    hopTo([0, 1, 2]);
  }

  for (const mode of ["fast", "crash"]) {
    await send();
    await postgres.stop(mode);
    await Promise.all([send(), postgres.start()]);
    await acknowledged();
    hopTo([0, 1, 2]);
  }

  // A window for each device, so that the flush has a pool that takes in whatever came too late for its own window.
  await send((index) => STEPS + index);
  await acknowledged();
  const status = await site.operate("flush", nodes[0].url);
  expect(status).toMatchObject({ devices: DEVICES, openWindows: 0, unreleased: { rounds: 0 }, setAside: [], lost: 0 });
  for (const { url } of nodes.slice(1)) expect(await site.operate("status", url)).toEqual(status);

  const rounds = await site.rounds();
  const total = (field, lane) => rounds.reduce((sum, { values }) => sum + values[field].sum[lane], 0);
  expect(lanes(STEPS, (lane) => total("byStep", lane))).toEqual(Array(STEPS).fill(DEVICES));
  expect(lanes(DEVICES, (lane) => total("byDevice", lane))).toEqual(Array(DEVICES).fill(2 ** STEPS - 1));
  expect(rounds.map(({ round }) => round)).toEqual(lanes(rounds.length, (index) => index + 1));
  expect(await queryOnce(database, "SELECT id FROM chains")).toHaveLength(DEVICES);
  expect(await queryOnce(database, "SELECT id FROM parcels")).toEqual([]);
});
