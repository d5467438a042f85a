import { defineStream } from "@blindsum/core/stream";
import { expect, test } from "vitest";
import { checkFiles } from "../../src/files/check-files.js";
import { suggestStream } from "../../src/suggest/index.js";
import { scratch, streamOf } from "./helpers.js";

const COLUMNS = { deviceColumn: "id", groupColumn: "feeder" };
const table = (...rows) => `time,id,feeder,kwh\n${rows.map((row) => `2026-03-01T08:00:00Z,${row},1\n`).join("")}`;

async function check(contents, options = COLUMNS, stream = streamOf()) {
  const [write, notes] = [scratch(), []];
  const files = [contents].flat().map((content, index) => write(`${index}.txt`, content));
  const recording = await checkFiles(stream, files, { note: (text) => notes.push(text), ...options });
  await recording.close();
  return { groups: Object.fromEntries(recording.groups), notes: notes.join("\n") };
}

test.each([
  ["a table", table("a,süd", "b,su\u0308d", "c,7", "a,süd"), COLUMNS],
  [
    "JSON",
    ['"a","feeder":"süd"', '"b","feeder":"süd"', '"c","feeder":7'].map((keys) => `{"id":${keys},"kwh":1}\n`).join(""),
    COLUMNS,
  ],
  ["a file for each device", [table("a,süd"), table("b,süd"), table("c,7")], { groupColumn: "feeder" }],
  [
    "a row for each value",
    `time,id,feeder,what,value\n${["a,süd", "b,süd", "c,7"].map((row) => `2026-03-01,${row},kwh,1\n`).join("")}`,
    { ...COLUMNS, fieldColumn: "what" },
  ],
  [
    "a column for each time",
    `day,id,feeder,00:00,12:00\n${["a,süd", "b,süd", "c,7"].map((row) => `2026-03-01,${row},1,2\n`).join("")}`,
    { ...COLUMNS, wide: "times" },
  ],
])("groups are read from %s", async (_, contents, options) => {
  expect((await check(contents, options)).groups).toEqual({ süd: 2, 7: 1 });
});

test.each([
  [
    "two groups",
    table("a,north", "a,south"),
    COLUMNS,
    /line 3: device "a" is in group "south" here, and in "north" in .*line 2/,
  ],
  [
    "two groups in two files",
    [table("a,north"), table("a,south")],
    { ...COLUMNS, skipBadRows: true },
    /1\.txt, line 2: device "a"/,
  ],
  [
    "two groups, for want of a device column",
    table("a,north", "b,south"),
    { groupColumn: "feeder" },
    /--device-column/,
  ],
  ["an empty cell", table("a,north", "b,"), COLUMNS, /line 3, column "feeder": "" names no group; fill it in/],
  [
    "a long name",
    table(`a,${"n".repeat(129)}`, "b,north"),
    COLUMNS,
    /line 2, column "feeder": .* cannot name a group; use 1 to 128/,
  ],
  ["a missing column", table("a,north"), { groupColumn: "street" }, /no column "street".*--group-column/],
])("a device with %s is refused", async (_, contents, options, message) => {
  await expect(check(contents, options)).rejects.toThrow(message);
});

test("groups that are too small, or differ only in spelling, are named", async () => {
  const stream = defineStream({ ...streamOf().definition, minDevices: 2 });
  const { notes } = await check(table("a,north", "b,north", "c,North", "d,east"), COLUMNS, stream);
  expect(notes).toContain('"north" and "North" count as two groups');
  expect(notes).toContain('groups "North", "east" will be in no total, since each group needs 2 devices');
});

test("suggest makes neither a field nor the devices of the column of groups", async () => {
  const rows = Array.from(
    { length: 24 },
    (_, row) => `2026-03-01T0${row >> 2}:00:00Z,m${row % 4},f${row % 2},${row}.5`,
  );
  const file = scratch()("data.csv", `time,meter,Station,kwh\n${rows.join("\n")}\n`);
  const { definition, ...options } = await suggestStream([file], { groupColumn: "station", note() {} });
  expect(Object.keys(definition.fields)).toEqual(["kwh"]);
  expect(options).toMatchObject({ deviceColumn: "meter", groupColumn: "station" });
});
