import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { createInvite, listStreams } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { BIN, blindsum, jsonLines, launchProcess } from "../../../test/support/command.js";
import { MINUTE, prepareKeyholder, sendFromEach, startSystem, T0 } from "../../../test/support/system.js";

/** Runs the command on a terminal, and types an answer to its question. */
async function onTerminal(args, answer) {
  const spawn = "import pty, sys; sys.exit(pty.spawn(sys.argv[1:]) >> 8)";
  const command = launchProcess("python3", ["-c", spawn, process.execPath, BIN, ...args], { keepStdin: true });
  await command.waitFor(/\[y\/N\]/, "stdout");
  command.child.stdin.write(answer);
  return command.ended;
}

test("invites and tokens are listed and revoked", async () => {
  const { keys } = await prepareKeyholder();
  const run = (...args) => blindsum([...args, "--dir", keys]);
  await createInvite({ dir: keys, group: "=north", expiresInMs: 2 ** 60 / 1024 });
  const [{ id }, inGroup] = jsonLines((await run("invites")).stdout);
  expect(inGroup).toMatchObject({ stream: "meters", group: "=north", quota: 1, used: 0, revoked: false });
  expect((await run("invites", "revoke", id)).stderr).toBe(`revoked invite ${id}, which was never used\n`);
  expect((await run("invites", "--format", "csv")).stdout).toMatch(/,true\r?\n\w+,meters,'=north,1,0,.*,false/);
  expect(await run("invites", "revoke", "nonsense")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('"blindsum invites"'),
  });

  expect((await run("token", "add", "billing", "--stream", "meters")).stdout).toMatch(/^\w{43}\n$/);
  await run("token", "revoke", "billing");
  expect(jsonLines((await run("token", "list")).stdout).at(-1)).toMatchObject({
    name: "billing",
    stream: "meters",
    revoked: true,
  });
});

test("prune and retire say how much, and on a terminal ask first", async () => {
  const system = await startSystem();
  const devices = await system.devices(3);
  for (const minute of [0, 1, 2]) await sendFromEach(devices, { kwh: 1 }, T0 + minute * MINUTE);
  await system.settle();
  const prune = (before) => ["prune", "--dir", system.keys, "--before", before];

  for (const answer of ["\n", "\x04"]) {
    const declined = await onTerminal(prune("2026-03-01T08:02"), answer);
    expect(declined).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/Delete 2 rounds of stream "meters".*nothing was changed/s),
    });
  }
  expect((await onTerminal(prune("2026-03-01T09:01+01:00"), "y\n")).stdout).toContain("deleted 1 round of");
  expect((await blindsum(prune("2026-03-01T08:02"))).stderr).toBe('deleted 1 round of stream "meters"\n');
  expect(await system.rounds()).toMatchObject([{ round: 3, running: { kwh: { sum: 9 } } }]);
  expect((await blindsum(prune("yesterday"))).stderr).toMatch(/--before is "yesterday", which is no date/);

  const retire = ["stream", "retire", "--dir", system.keys, "meters"];
  expect((await onTerminal(retire, "no\n")).stdout).toContain("refuse its 3 devices for good?");
  expect(await listStreams({ dir: system.keys })).toMatchObject([{ retired: false }]);
  await blindsum(retire);
  expect(jsonLines((await blindsum(["stream", "list", "--dir", system.keys])).stdout)).toMatchObject([
    { name: "meters", devices: 3, rounds: 3, retired: true },
  ]);
});

test("backup copies either server's folder privately, and never overwrites", async () => {
  const { dir, keys } = await startSystem();
  const backup = (from, to) => blindsum(["backup", "--dir", from, join(dir, to)]);
  expect((await backup(keys, "copies/k")).stderr).toMatch(/^copied the keyholder's folder/);
  expect((await backup(join(dir, "sums"), "copies/a")).stderr).toMatch(/^copied the aggregator's folder/);
  const files = readdirSync(join(dir, "copies"), { recursive: true }).sort();
  expect(files).toEqual([
    "a",
    "a/aggregator.db",
    "k",
    "k/aggregator.token",
    "k/keyholder.db",
    "k/keys.json",
    "k/subscriber.token",
  ]);
  expect(files.filter((name) => statSync(join(dir, "copies", name)).mode & 0o077)).toEqual([]);

  expect(await backup(keys, "copies/a")).toMatchObject({ status: 1, stderr: expect.stringContaining("not empty") });
  expect(await backup(dir, "copies/x")).toMatchObject({ status: 1, stderr: expect.stringContaining("check --dir") });
  expect(existsSync(join(dir, "copies/x"))).toBe(false);
});
