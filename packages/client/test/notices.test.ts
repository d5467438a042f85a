import { expect, test } from "vitest";
import { STREAM, T0 } from "../../../test/support/system.js";
import { makeRig, pass } from "./rig.js";

test("a device says its name after each welcome, and only to an aggregator that knows of names", async () => {
  const rig = makeRig(STREAM);
  rig.refusal = { code: "aggregator_failed", message: "try again" };
  const device = await rig.start({ name: "kitchen" });
  await device.send({ kwh: 1 }, { time: T0 });
  await pass(10_000);
  const count = (wanted) => rig.traffic.filter(([, type]) => type === wanted).length;
  expect(count("hello")).toBeGreaterThan(1);
  expect([count("name"), rig.logged("name_not_sent").length]).toEqual([0, 1]);

  rig.peerRevision = 3;
  rig.traffic = [];
  await pass(120_000);
  expect(count("name")).toBeGreaterThan(1);
  expect(count("name")).toBe(count("hello"));
  await device.close();
});

test("expired readings are logged, and counted in what the device reports", async () => {
  const rig = makeRig(STREAM);
  rig.ack = { expired: 1 };
  const device = await rig.start();
  await device.send({ kwh: 1 }, { time: T0 });
  await device.flush();
  expect(rig.logged("expired")).toMatchObject([{ level: "warn", readings: 1 }]);
  rig.held = { expired: 5 };
  expect(await device.holdings()).toMatchObject({ expired: 5 });
  await device.close();
});

test("a retired stream stops the device, and its outbox keeps the readings", async () => {
  const rig = makeRig(STREAM);
  rig.refusal = { code: "stream_retired", message: "the stream is retired" };
  const device = await rig.start();
  await device.send({ kwh: 2 }, { time: T0 });
  await expect(device.flush()).rejects.toMatchObject({
    code: "stream_retired",
    message: expect.stringContaining("stays in this folder's outbox"),
  });
  await pass(120_000);
  expect(rig.traffic.filter(([, type]) => type === "hello")).toHaveLength(1);
  await device.close();

  rig.refusal = undefined;
  const again = await rig.start();
  await again.flush();
  expect(rig.total()).toBe(2000);
  await again.close();
});
