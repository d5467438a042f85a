import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blindsum, MINUTE, startSystem, T0 } from "./helpers.js";

async function setUp() {
  const system = await startSystem();
  const write = (name, content) => {
    writeFileSync(join(system.dir, name), content);
    return join(system.dir, name);
  };
  const replay = (...args) =>
    blindsum(["replay", "--aggregator", system.aggregator.url, "--dir", join(system.dir, "fleet"), ...args]);
  return { system, write, replay, invite: ["--invite-file", system.files.invite] };
}

test("each name is a device, and a second replay needs no invite and counts nothing twice", async () => {
  const { system, write, replay, invite } = await setUp();
  const file = write("all.csv", `id,time,kwh\n../a,${T0},1\nb/,${T0},2\n名,${T0},4\n名,${T0 + MINUTE},8\n`);
  const first = await replay(...invite, "--device-column", "id", file);
  expect(first.stderr).toContain("sent 4 rows from 3 devices; skipped none");
  expect(first.stderr).toContain("holds 1 reading from here for lack of devices");
  expect(await replay("--device-column", "id", file)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("sent 0 rows from 3 devices; skipped 4 sent before"),
  });
  expect(await system.settle()).toMatchObject([{ devices: 3, values: { kwh: { sum: 7 } } }]);
});

test("each file is a device, even where they are alike, and stays that device when it moves", async () => {
  const { system, write, replay, invite } = await setUp();
  const files = ["a", "b", "c"].map((name) => write(`${name}.csv`, `time,kwh\n${T0},1\n`));
  await replay(...invite, ...files);
  renameSync(files[2], `${files[2]}.1`);
  expect((await replay(...invite, files[0], files[1], `${files[2]}.1`)).stderr).toContain("skipped 3 sent before");
  expect(await system.settle()).toMatchObject([{ devices: 3, values: { kwh: { sum: 3 } } }]);
});

test("one device's edited rows stop the new rows of all", async () => {
  const { system, write, replay, invite } = await setUp();
  const rows = (last) => `id,time,kwh\na,${T0},1\nb,${T0},1\nc,${T0},1\nc,${T0 + 1},${last}\n`;
  await replay(...invite, "--device-column", "id", write("all.csv", rows(1)));
  const edited = await replay("--device-column", "id", write("all.csv", `${rows(2)}a,${T0 + 2},100\n`));
  expect(edited).toMatchObject({ status: 1, stderr: expect.stringContaining('sent before for device "c"') });
  expect(await system.settle()).toMatchObject([{ values: { kwh: { sum: 4 } } }]);
});

test("the aggregator learns the devices' names only when replay is told to say them", async () => {
  const { system, write, replay, invite } = await setUp();
  const args = [...invite, "--device-column", "id", write("all.csv", `id,time,kwh\nelm 1,${T0},1\n名,${T0},2\n`)];
  const names = async () => (await system.aggregator.fleet()).map(({ name }) => name).sort();
  await replay(...args);
  expect(await names()).toEqual([null, null]);
  await replay(...args, "--name-devices");
  await expect.poll(names).toEqual(["elm 1", "名"]);
});
