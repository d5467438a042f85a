import { addStream, createInvite } from "@blindsum/keyholder";
import { expect, test, vi } from "vitest";
import { blindsum } from "../support/command.js";
import { STREAM, sendFromEach, startSystem } from "../support/system.js";
import { launchSite, MANY_PROCESSES_MS } from "./servers.js";

vi.setConfig({ testTimeout: MANY_PROCESSES_MS });

const ALONE = { ...STREAM, name: "meters alone", minDevices: 1 };

const logged = (system, code) => system.log.lines.filter((line) => line.code === code && "minDevices" in line);

test("a stream with too low a threshold is refused, and the others go on", async () => {
  const system = await startSystem({ aggregator: { minDevices: 3 } });
  await addStream({ dir: system.keys, stream: ALONE });
  const invite = await createInvite({ dir: system.keys, stream: ALONE.name });

  await expect(system.device({ invite }).then(() => "enrolled")).rejects.toMatchObject({
    code: "threshold_too_low",
    message: expect.stringMatching(/"meters alone": its minDevices is 1, .* requires 3/),
  });
  await sendFromEach(await system.devices(3), { kwh: 1 });
  expect(await system.settle()).toMatchObject([{ stream: "meters", devices: 3 }]);
  expect(await system.aggregator.status()).toMatchObject({
    streams: [{ stream: "meters" }],
    faults: [{ code: "threshold_too_low" }],
  });
  expect(logged(system, "threshold_too_low")).toHaveLength(1);
});

test("what is stored of a stream that is then refused is neither released nor lost", async () => {
  const system = await startSystem({ stream: ALONE });
  const device = await system.device();
  await sendFromEach([device], { kwh: 1 });
  await system.keyholder.close();
  const interrupted = system.aggregator.flush().catch(() => {});
  await expect.poll(system.status).toMatchObject({ unreleased: { rounds: 1 } });
  await sendFromEach([device], { kwh: 2 });
  await system.aggregator.close();
  await interrupted;

  await system.startKeyholder();
  await system.startAggregator({ minDevices: 2 });
  expect(await system.aggregator.flush()).toMatchObject({ faults: [{ code: "threshold_too_low" }] });
  expect(await system.rounds()).toEqual([]);
  await expect
    .poll(() => system.log.lines, { timeout: 60_000 })
    .toContainEqual(expect.objectContaining({ code: "threshold_too_low", message: "refused a request" }));

  await system.aggregator.close();
  await system.startAggregator();
  expect((await system.settle()).map(({ readings }) => readings)).toEqual([1, 1]);
});

test("without a minimum, a threshold under 3 is warned of once", async () => {
  const system = await startSystem();
  await addStream({ dir: system.keys, stream: ALONE });
  await system.devices(2, { invite: await createInvite({ dir: system.keys, stream: ALONE.name, devices: 2 }) });
  expect(logged(system, "low_threshold")).toMatchObject([{ level: "warn", stream: ALONE.name, minDevices: 1 }]);
});

test("--min-devices makes send fail with the reason, and status give it", async () => {
  const site = await launchSite({ stream: ALONE });
  const { url } = await site.launchAggregator("--dir", `${site.dir}/sums`, "--min-devices", 3);
  const flags = ["--aggregator", url, "--invite-file", site.files.invite, "--dir", `${site.dir}/device`];
  const { status, stderr } = await blindsum(["send", ...flags], { input: '{"kwh":1}\n' });
  expect(stderr).toContain("its minDevices is 1");
  expect(status).not.toBe(0);
  expect(await site.ask("status", url, "--format", "table")).toMatch(/^fault: the aggregator does not serve stream/);
});
