// When a device's readings count, and what a device is told of those that wait or never will.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { addStream, createInvite, listDevices, revokeDevice } from "@blindsum/keyholder";
import { Sqlite } from "@blindsum/server/sqlite";
import { expect, test, vi } from "vitest";
import { MIGRATIONS } from "../../packages/keyholder/src/store/schema.js";
import { enrolHands, listenTo, proved } from "../protocol/counted-helpers.js";
import { playAggregator, WINDOW } from "../protocol/doubles.js";
import { blindsum, jsonLines } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { MINUTE, STREAM, sendFromEach, startSystem, T0 } from "../support/system.js";

vi.setConfig({ testTimeout: 120_000 });

const VERSION_2 = { ...STREAM, version: 2 };
const iso = (ms) => new Date(ms).toISOString();
const sumsOf = (rounds) => rounds.map(({ values }) => values.kwh.sum);

/** Runs `send` or `replay` over these rows, each [time, value] or [time, value, device]. */
function feed(system, command, rows, header = "time,kwh", ...flags) {
  const file = join(system.dir, "log.csv");
  writeFileSync(file, `${header}\n${rows.map(([time, ...cells]) => `${iso(time)},${cells}\n`).join("")}`);
  const device = ["--invite-file", system.files.invite, "--dir", join(system.dir, command)];
  return blindsum([command, "--aggregator", system.aggregator.url, ...device, ...flags, file]);
}

test.each([
  [1, "stream"],
  [1, "group"],
  [2, "stream"],
  [2, "group"],
])("in version %i, homes that move to a new %s and send their logs again", async (version, place) => {
  const stream = { ...STREAM, version };
  const system = await startSystem({ stream });
  const uses = [1000, 1, 10, 100];
  const sendLogs = (devices, own) =>
    Promise.all(
      devices.map(async (device, home) => {
        await device.sendAll([0, 1].map((at) => ({ values: { kwh: own[home] * (at + 1) }, time: T0 + at * MINUTE })));
        await device.flush();
      }),
    );
  const homes = await system.devices(4);
  await sendLogs(homes, uses);
  const before = sumsOf(await system.settle());
  expect(before).toEqual([1111, 2222]);

  await revokeDevice({ dir: system.keys, device: homes[0].id });
  if (place === "stream") await addStream({ dir: system.keys, stream: { ...stream, name: "new" } });
  const invite = await createInvite({ dir: system.keys, [place]: "new", devices: 3 });
  await sendLogs(await system.devices(3, { invite }), uses.slice(1));
  const after = sumsOf(await system.settle()).filter((sum) => !before.includes(sum));
  // Old totals less new ones are the revoked home's history.
  expect(after.map((sum, at) => before[at] - sum)).toEqual(version === 1 ? [1000, 2000] : []);
  expect(system.log.lines.filter(({ code }) => code === "outside_span")).toHaveLength(version === 1 ? 0 : 3);
});

test("an invite sets from, which devices shows, and one that admits history warns once there are rounds", async () => {
  const system = await startSystem({ stream: VERSION_2 });
  const invite = (...flags) => blindsum(["invite", "--dir", system.keys, ...flags]);
  expect(await invite("--from", "any")).toMatchObject({ status: 0, stderr: "" });
  await sendFromEach(await system.devices(3), { kwh: 1 });
  await system.settle();
  const [any, timed, wrong] = await Promise.all(
    ["any", "2026-03-01T08:05:30", "soon"].map((from) => invite("--from", from)),
  );
  expect(any).toMatchObject({ status: 0, stderr: expect.stringMatching(/has rounds already/) });
  expect(wrong).toMatchObject({ stdout: "", stderr: expect.stringMatching(/"soon", which is no date or time/) });

  await system.device({ invite: timed.stdout.trim() });
  await system.device({ invite: await createInvite({ dir: system.keys }) });
  const listed = jsonLines((await blindsum(["devices", "--dir", system.keys, "--format", "json"])).stdout);
  const enrolledIn = iso(Math.floor(Date.parse(listed[4].enrolled) / MINUTE) * MINUTE);
  expect(listed.map(({ from }) => from)).toEqual([undefined, undefined, undefined, iso(T0 + 5 * MINUTE), enrolledIn]);
});

test("the keyholder refuses segments outside a span, and tells an older aggregator in its own words", async () => {
  const system = await startSystem({ from: T0 });
  const player = await playAggregator(system);
  const devices = await player.devices(3);
  const database = new Sqlite(join(system.keys, "keyholder.db"), MIGRATIONS);
  database.run("UPDATE devices SET until_win = ?", [WINDOW + 1]);
  database.close();
  expect((await listDevices({ dir: system.keys }))[0]).toMatchObject({ from: iso(T0), until: iso(T0 + MINUTE) });

  const segmentsIn = (window) => devices.map((device) => device.segment([{ kwh: 1 }], window));
  for (const window of [WINDOW - 1, WINDOW + 1])
    expect((await player.offer(segmentsIn(window))).named).toEqual(Array(3).fill("outside_span"));
  expect(await player.offer(segmentsIn(WINDOW))).toMatchObject({ type: "accepted" });

  const older = await playAggregator(system, undefined, 3);
  expect((await older.offer(segmentsIn(WINDOW - 1))).named).toEqual(Array(3).fill("bad_range"));
  const { devices: records } = await older.calls.call({ type: "changes", after: 0 }, "changes");
  expect(records.map((record) => "from" in record || "until" in record)).toEqual([false, false, false]);
});

test.each([
  ["masked", STREAM],
  ["proved", proved(2)],
])("in %s, a device that does not know its span has such readings left out, and counted", async (_name, stream) => {
  const system = await startSystem({ stream, from: T0 });
  const [hand] = await enrolHands(system, 1);
  const socket = await listenTo(system.aggregator, hand, 4);
  await socket.deliver(hand.frame([1, "bad", 1], WINDOW - 1), hand.frame([1]));
  expect(socket.told("outside")).toBe(3);
  socket.send({ type: "count" });
  await expect.poll(() => socket.heard.at(-1), { timeout: 30_000 }).toMatchObject({ type: "held", outside: 3 });
  expect(await system.status()).toMatchObject({
    outside: 3,
    devicesOutside: [{ device: hand.id, readings: 3 }],
    rejected: 0,
    windows: [{ from: iso(T0), readings: 1 }],
  });
  const metrics = await fetch(`${system.aggregator.url.replace("ws", "http")}/metrics`);
  expect(await metrics.text()).toContain("blindsum_aggregator_outside_total 3\n");
  const operator = ["--aggregator", system.aggregator.url, "--token-file", system.files.aggregatorToken];
  const [status, fleet] = await Promise.all(
    ["status", "fleet"].map((name) => blindsum([name, ...operator, "--format", "table"])),
  );
  expect(status.stdout).toContain(`3 readings outside their device's span, from device ${hand.id.slice(0, 8)} (3)`);
  expect(fleet.stdout).toContain("3 outside");
});

test("a device keeps its span, and holds to it while the aggregator is down", async () => {
  const system = await startSystem({ from: T0 });
  const first = await system.device();
  await first.close();
  await system.aggregator.close();
  const device = await system.device({ dir: first.dir, invite: undefined });
  await expect(device.send({ kwh: 1 }, { time: T0 - 1 })).rejects.toMatchObject({
    code: "outside_span",
    message: expect.stringMatching(/count only from 2026-03-01T08:00:00.000Z.*`from`/),
  });
  await device.send({ kwh: 1 }, { time: T0 });
});

test("send and replay skip rows outside the span, say so every time, and fail if that is all of them", async () => {
  const system = await startSystem({ from: T0 });
  const old = [-2, -1].map((at) => [T0 + at * MINUTE, 5]);
  const why = /skipped 2 rows: th[\w' ]+ readings count only from 2026-03-01T08:00:00.000Z; .*--from any/;
  expect(await feed(system, "send", old)).toMatchObject({ status: 1, stderr: expect.stringMatching(why) });
  const grown = await feed(system, "send", [...old, [T0, 1]]);
  expect(grown).toMatchObject({ status: 0, stderr: expect.stringMatching(why) });
  expect(grown.stderr).toContain("sent 1 row; skipped 2 outside the span");

  const rows = [
    [...old[0], "a"],
    [...old[1], "b"],
    [T0, 2, "a"],
    [T0, 4, "b"],
  ];
  const replayed = await feed(system, "replay", rows, "time,kwh,home", "--device-column", "home");
  expect(replayed).toMatchObject({ status: 0, stderr: expect.stringMatching(why) });
  const piped = await blindsum(["send", "--aggregator", system.aggregator.url, "--dir", join(system.dir, "send")], {
    input: `time,kwh\n${old.map(([time]) => `${iso(time)},5\n`).join("")}`,
  });
  expect(piped).toMatchObject({ status: 1, stderr: expect.stringMatching(why) });
  expect(sumsOf(await system.settle())).toEqual([7]);
  expect(await system.status()).not.toHaveProperty("outside");
});

test("samples before from give a counter its starting point", async () => {
  const system = await startSystem({ stream: { ...STREAM, fields: { kwh: { type: "counter", max: 100 } } }, from: T0 });
  const samples = [
    [-90, 10],
    [-30, 20],
    [30, 40],
    [90, 60],
  ];
  const rows = ["a", "b", "c"].flatMap((home) => samples.map(([s, kwh]) => [T0 + s * 1000, kwh, home]));
  const { status, stderr } = await feed(system, "replay", rows, "time,kwh,home", "--device-column", "home");
  expect([status, stderr]).toEqual([0, expect.stringMatching(/sent 3 readings.*skipped 6 rows.*starting point/s)]);
  expect(await system.settle()).toMatchObject([{ from: iso(T0), values: { kwh: { sum: 60 } } }]);
});

test.each([
  ["its first window, if that is the enrolment's", true],
  ["no window, if from was stated", false],
])("what a device sends just before from by its own clock goes in %s", async (_name, counts) => {
  const from = Math.floor(Date.now() / MINUTE) * MINUTE;
  const system = await startSystem({ stream: VERSION_2, from });
  if (counts) writeFileSync(system.files.invite, await createInvite({ dir: system.keys }));
  // Only the device's process has the wrong clock.
  const clock = join(system.dir, "clock.cjs");
  writeFileSync(clock, `Date.now = () => ${from - 2000};`);
  const flags = ["--aggregator", system.aggregator.url, "--invite-file", system.files.invite];
  const { status, stderr } = await blindsum(["send", ...flags, "--dir", join(system.dir, "slow")], {
    input: "kwh\n5\n",
    env: { NODE_OPTIONS: `--require ${clock}` },
  });
  expect(status, stderr).toBe(counts ? 0 : 1);
  const { windows } = await system.status();
  expect(windows.map((window) => [Date.parse(window.from) >= from, window.readings])).toEqual(
    counts ? [[true, 1]] : [],
  );
});

test("a device is told why its readings wait for others, and what would change that", async () => {
  const system = await startSystem({ stream: VERSION_2, aggregator: { manual: false } });
  const alone = await feed(system, "send", [[T0, 1]]);
  expect(alone.stderr).toMatch(
    /holds 1 reading from here until more devices send.*15 \(its crowd\).*after a day may be pooled/,
  );
  await sendFromEach(await system.devices(2), { kwh: 1 });
  const { status, stderr } = await feed(system, "send", [[T0, 1]]);
  const [{ dueAt }] = (await system.status()).windows;
  expect([status, stderr]).toEqual([0, expect.stringContaining(`keeps 1 reading from here until ${dueAt}`)]);
  expect(stderr).toMatch(/wait \(1m\).*--hold.*blindsum flush/);
});

test("init and stream add say what version 2 would add, unless the definition names a version or is the paper's", async () => {
  const dir = temporaryFolder();
  const keys = ["--dir", join(dir, "keys"), "--insecure"];
  async function hints(command, more) {
    const file = join(dir, "stream.json");
    writeFileSync(file, JSON.stringify({ ...STREAM, ...more }));
    const { status, stderr } = await blindsum([...command, file, ...keys]);
    expect(status, stderr).toBe(0);
    return stderr.split("\n").filter((line) => line.includes('"version": 2')).length;
  }
  expect(await hints(["init", "--suite", "xwing", "--stream"], {})).toBe(1);
  const others = [
    { name: "a" },
    { name: "b", version: 1 },
    { name: "c", scheme: "paper", fields: { m: { type: "bits", width: 4 } } },
  ];
  for (const more of others) expect(await hints(["stream", "add"], more)).toBe(more.name === "a" ? 1 : 0);
});
