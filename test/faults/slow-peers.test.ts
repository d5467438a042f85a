import { subscribe } from "@blindsum/client";
import { LIMITS } from "@blindsum/core/limits";
import { toKeyholder } from "@blindsum/core/wire";
import { SocketChannel } from "@blindsum/node";
import { Sqlite } from "@blindsum/server/sqlite";
import { expect, test } from "vitest";
import { range } from "../crash/helpers.js";
import { MINUTE, sendFromEach, T0 } from "../support/system.js";
import { provisionDevices, proxyTo, spyOn, startProxiedSystem, totalsOf } from "./helpers.js";

const bitsStream = (width) => ({ name: "wide", interval: "1m", fields: { keys: { type: "bits", width } } });

function sendWindows(devices, count, values) {
  return Promise.all(range(count).map((window) => sendFromEach(devices, values, T0 + window * MINUTE)));
}

/** No transaction begins until the returned function is called. */
function stallStores() {
  const spy = spyOn(Sqlite.prototype, "begin").mockImplementation(() => {
    throw new Error("the store is stalled");
  });
  return () => spy.mockRestore();
}

test("a subscriber stops reading", async () => {
  const [width, count] = [2 ** 18, 80];
  const system = await startProxiedSystem({ stream: bitsStream(width) });
  await sendWindows(await system.devices(3), count, { keys: new Uint8Array(width / 8) });
  await system.aggregator.flush();

  let mostUnsent = 0;
  const { send } = SocketChannel.prototype;
  spyOn(SocketChannel.prototype, "send").mockImplementation(function (frame) {
    send.call(this, frame);
    mostUnsent = Math.max(mostUnsent, this.backlogBytes);
  });
  const hop = await proxyTo(system.keyholder.url);
  const numbers = [];
  for await (const { round } of subscribe({ url: hop.url, token: system.tokens.subscriber, log: system.log })) {
    numbers.push(round);
    if (round === count) break;
    if (round > 1) continue;
    // The rounds make 40 MB, more than all the buffers between the two.
    await expect.poll(() => [...hop.links][0].sockets.server.isPaused()).toBe(true);
    await expect.poll(() => mostUnsent).toBeGreaterThan(LIMITS.backlogBytes);
    hop.cut();
  }
  expect(numbers).toEqual(range(count, 1));
  expect(hop.arrivals).toBeGreaterThan(1);
  expect(mostUnsent).toBeLessThan(3 * LIMITS.backlogBytes);
});

test("the keyholder stops reading", async () => {
  const system = await startProxiedSystem({
    aggregator: { manual: false, graceMs: 0, heartbeatMs: 600_000 },
    keyholder: { heartbeatMs: 600_000 },
  });
  const devices = await system.devices(3);
  const [{ sockets }] = system.keyholderHop.links;
  sockets.client.pause();
  const requests = spyOn(toKeyholder, "encode");
  const offers = () => requests.mock.calls.filter(([{ type }]) => type === "offer").length;

  const [batch, rounds] = [512, 700];
  await sendWindows(devices, rounds, { kwh: 1 });
  await expect.poll(async () => (await system.status()).unreleased).toEqual({ rounds, readings: 3 * rounds });
  await expect.poll(offers).toBeGreaterThan(0);
  // The rest wait in the store, not in a queue.
  expect(offers()).toBeLessThanOrEqual(batch);

  sockets.client.resume();
  expect(totalsOf(await system.settle())).toEqual(range(rounds).map(() => [3, 3]));
});

test("honest devices are slowed by a store that lags, and not dropped", async () => {
  const [width, fleet, each] = [2 ** 20, 40, 12];
  const system = await startProxiedSystem({ stream: bitsStream(width) });
  const devices = await provisionDevices(system, fleet);
  const keys = new Uint8Array(width / 8);
  await sendFromEach(devices, { keys });
  const { arrivals } = system.deviceHop;

  const pause = spyOn(SocketChannel.prototype, "pause");
  const resumeStores = stallStores();
  await Promise.all(devices.flatMap((device) => range(each).map(() => device.send({ keys }, { time: T0 }))));
  await expect.poll(() => pause.mock.calls.length).toBeGreaterThan(0);
  const mostSent = Math.max(...[...system.deviceHop.links].map(({ sockets }) => sockets.client.bytesRead));
  expect(mostSent).toBeLessThan(LIMITS.bytesInFlight + 3 * keys.length);

  resumeStores();
  await Promise.all(devices.map((device) => device.flush()));
  expect(await system.settle()).toMatchObject([{ devices: fleet, readings: fleet * (each + 1) }]);
  expect(system.deviceHop.arrivals).toBe(arrivals);
});

test("an aggregator that is closing first commits and acknowledges what it has received", async () => {
  const system = await startProxiedSystem();
  const device = await system.device();
  await sendFromEach([device], { kwh: 1 });
  const resumeStores = stallStores();
  await device.send({ kwh: 1 }, { time: T0 });
  await expect.poll(() => system.log.lines.some(({ message }) => message.startsWith("cannot commit"))).toBe(true);

  resumeStores();
  await system.aggregator.close();
  await expect(device.flush()).resolves.toBeUndefined();
});
