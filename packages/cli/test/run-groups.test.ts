import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blindsum, jsonLines, STREAM, temporaryFolder } from "./helpers.js";

const FEEDERS = { a: "north", b: "north", c: "south", d: "south", e: "east" };
/** In Berlin, the second is on the next day. */
const TIMES = ["2026-03-01T22:30Z", "2026-03-01T23:30Z"];
const ROWS = TIMES.flatMap((time, step) =>
  Object.entries(FEEDERS).map(([meter, feeder], index) => `${meter},${feeder},${time},${(index + 1) * 10 ** step}`),
);

async function run(flags, rows = ROWS) {
  const cwd = temporaryFolder();
  const TMPDIR = join(cwd, "tmp");
  mkdirSync(TMPDIR);
  writeFileSync(join(cwd, "s.json"), JSON.stringify({ ...STREAM, interval: "1h", minDevices: 2 }));
  writeFileSync(join(cwd, "d.csv"), `meter,feeder,time,kwh\n${rows.join("\n")}\n`);
  const args = `run --stream s.json --suite xwing --device-column meter ${flags} d.csv`.split(" ");
  const result = await blindsum(args, { cwd, env: { TMPDIR } });
  expect(readdirSync(TMPDIR)).toEqual([]);
  return result;
}

test("run reports by local day and group, and holds a group that is too small", async () => {
  const { status, stdout, stderr } = await run("--group-column feeder --every 1d --by group --timezone Europe/Berlin");
  expect(status).toBe(0);
  const rows = jsonLines(stdout).filter(({ rounds }) => rounds > 0);
  expect(rows.map(({ from, group, values }) => [from, group, values.kwh.sum])).toEqual([
    ["2026-02-28T23:00:00.000Z", "north", 3],
    ["2026-02-28T23:00:00.000Z", "south", 7],
    ["2026-03-01T23:00:00.000Z", "north", 30],
    ["2026-03-01T23:00:00.000Z", "south", 70],
  ]);
  expect(stderr).toContain('group "east" will be in no total');
  expect(stderr).toContain("enrolled 5 devices in 3 groups");
  expect(stderr).toContain("2 readings in 2 windows held for lack of devices");
});

test("a file that is refused at its last row prints no total, and leaves nothing behind", async () => {
  const { status, stdout, stderr } = await run("--group-column feeder", [...ROWS, `a,south,${TIMES[0]},1`]);
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/blindsum: d.csv, line 12: device "a" is in group "south" here.*\n$/);
});

test.each([
  ["--every 90m", /multiple/],
  ["--every 1d --timezone Asia/Kolkata", /would cut/],
  ["--every 1d --by group", /--group-column/],
])("run %s is refused before the file is read", async (flags, message) => {
  const { status, stderr } = await run(flags);
  expect(status).not.toBe(0);
  expect(stderr.split("\n")).toEqual([expect.stringMatching(message), ""]);
});
