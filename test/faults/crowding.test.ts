import { operate } from "@blindsum/aggregator/operator";
import { LIMITS } from "@blindsum/core/limits";
import { expect, onTestFinished, test } from "vitest";
import { range } from "../crash/helpers.js";
import { MINUTE, sendFromEach, startSystem, T0 } from "../support/system.js";
import { totalsOf } from "./helpers.js";

const setAsideIn = (system) => expect.poll(async () => (await system.status()).setAside);
const crowdedOut = (segments) => [{ reason: "too_many_segments", rounds: 0, segments, readings: segments }];

test("beyond its limit of open segments, a device's oldest are set aside and its new readings flow", async () => {
  const system = await startSystem({ aggregator: { manual: false, maxOpenSegments: 3 } });
  const [lonely, ...others] = await system.devices(3);
  for (const window of range(5)) await sendFromEach([lonely], { kwh: 10 ** window }, T0 + window * MINUTE);
  await setAsideIn(system).toEqual(crowdedOut(2));

  await sendFromEach(others, { kwh: 0 }, T0 - MINUTE);
  expect(totalsOf(await system.settle())).toEqual([[5, 11_100]]);

  await operate({ url: system.aggregator.url, token: system.tokens.aggregator }, "retry");
  await sendFromEach(others, { kwh: 0 }, T0 - MINUTE);
  expect(totalsOf(await system.settle()).at(-1)).toEqual([4, 11]);
});

test("while the index is over its limit, the device that has the most held gives up its oldest", async () => {
  const { indexBytes } = LIMITS;
  onTestFinished(() => void Object.assign(LIMITS, { indexBytes }));
  const system = await startSystem({ aggregator: { manual: false } });
  const [hoarder, modest] = await system.devices(2);
  await sendFromEach([modest], { kwh: 1 }, T0 - MINUTE);
  for (const window of range(12)) await sendFromEach([hoarder], { kwh: 1 }, T0 + window * MINUTE);
  // Room for eight windows.
  Object.assign(LIMITS, { indexBytes: 4700 });
  await setAsideIn(system).toEqual(crowdedOut(6));
  expect(await system.status()).toMatchObject({ held: { windows: 7 }, devicesSetAside: [expect.any(String)] });
});

test("segments that only wait for their grace to pass do not count against the limit", async () => {
  const system = await startSystem({ aggregator: { manual: false, maxOpenSegments: 2, graceMs: 60 * MINUTE } });
  const devices = await system.devices(3);
  for (const window of range(5)) await sendFromEach(devices, { kwh: 1 }, T0 + window * MINUTE);
  // Its being set aside shows that the limit has been applied.
  for (const window of range(3, 10)) await sendFromEach(devices.slice(0, 1), { kwh: 7 }, T0 + window * MINUTE);
  await setAsideIn(system).toEqual(crowdedOut(1));
  expect(totalsOf(await system.settle())).toEqual(range(5).map(() => [3, 3]));
});
