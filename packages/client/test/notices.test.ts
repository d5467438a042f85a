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

test("a running device of version 2 says once why its readings wait", async () => {
  const rig = makeRig({ ...STREAM, version: 2 });
  rig.held = { readings: 2, future: 0, putOff: { readings: 3, until: T0 } };
  await rig.start();
  await pass(900_000);
  expect(rig.logged("waiting").map(({ message }) => message)).toEqual([
    expect.stringMatching(/holds 2 readings .*its crowd/),
    expect.stringMatching(/keeps 3 readings from here until 2026-03-01T08:00:00.000Z/),
  ]);
});

test("a live meter sends no window before its span, and says so", async () => {
  const rig = makeRig();
  const device = await rig.start({ span: { from: T0 / 60_000 + 2 } });
  for (let minute = 0; minute < 4; minute++) {
    await device.send({ kwh: 10 * minute });
    await pass(60_000);
  }
  await device.close();
  expect(rig.values()).toEqual([[2, 10]]);
  expect(rig.logged("outside_span").reduce((sum, { readings }) => sum + readings, 0)).toBe(2);
});
