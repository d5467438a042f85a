import { join } from "node:path";
import { backupAggregator } from "@blindsum/aggregator";
import { backupKeyholder } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { startProxiedSystem } from "../faults/helpers.js";

const [DEVICES, READINGS_EACH] = [6, 400];
const PLACES = DEVICES * READINGS_EACH;
/** Each reading has a bit of its own. One that is in two rounds shows in both, and one that is twice in one cancels. */
const STREAM = {
  name: "bits",
  interval: "50ms",
  scheme: "tagged",
  fields: { seen: { type: "bits", width: PLACES, required: true } },
};

function placesIn(rounds) {
  return rounds.flatMap(({ values, readings }) => {
    const places = [...values.seen.xor].flatMap((bit, place) => (bit === "1" ? [place] : []));
    expect(places).toHaveLength(readings);
    return places;
  });
}

test("backups that are taken while readings and rounds flow restore to exact totals", async () => {
  const system = await startProxiedSystem({ stream: STREAM, aggregator: { manual: false, graceMs: 0 } });
  const devices = await system.devices(DEVICES);
  const acknowledged = [];
  const send = async (device, place) => {
    await device.send({ seen: Array.from({ length: PLACES }, (_, bit) => Number(bit === place)) });
    await device.flush();
    acknowledged.push(place);
  };
  let isLoaded = true;
  const load = devices.map(async (device, index) => {
    // Each keeps its last place for after the restore.
    for (let step = 0; isLoaded && step < READINGS_EACH - 1; step++) {
      await send(device, index * READINGS_EACH + step);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  });
  const publishMore = async () => {
    const { length } = await system.rounds();
    await expect.poll(async () => (await system.rounds()).length).toBeGreaterThan(length + 1);
  };

  const [sums, keys] = [join(system.dir, "sums-copy"), join(system.dir, "keys-copy")];
  await publishMore();
  const due = [...acknowledged];
  await backupAggregator({ dir: join(system.dir, "sums"), target: sums });
  await publishMore();
  await backupKeyholder({ dir: system.keys, target: keys });
  await publishMore();
  isLoaded = false;
  await Promise.all(load);

  await system.aggregator.close();
  await system.keyholder.close();
  await system.startKeyholder({ dir: keys, port: 0 });
  system.keyholderHop.target = system.keyholder.url;
  await system.startAggregator({ dir: sums, port: 0, manual: true });
  system.deviceHop.target = system.aggregator.url;
  const later = devices.map((_, index) => (index + 1) * READINGS_EACH - 1);
  await Promise.all(devices.map((device, index) => send(device, later[index])));

  const counted = placesIn(await system.settle());
  expect(new Set(counted).size).toBe(counted.length);
  expect(acknowledged).toEqual(expect.arrayContaining(counted));
  const { held, lost } = await system.status();
  const missing = [...due, ...later].filter((place) => !counted.includes(place));
  expect(missing.length, "each is published, or visibly held").toBeLessThanOrEqual(held.readings);
  expect(counted.length + held.readings + lost, "what came after the backups is counted as lost").toBe(
    acknowledged.length,
  );
  expect(lost).toBeGreaterThan(0);
});
