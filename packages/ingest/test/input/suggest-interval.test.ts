import { expect, test } from "vitest";
import { suggestStream } from "../../src/suggest/suggest.js";
import { scratch } from "./helpers.js";

const MINUTE = 60_000;
const use = (index) => ((index * 7919) % 997) + 1;

/** A meter for each step in `minutes`, with a register or with amounts. */
async function suggest({ minutes, days, timezone, isRegister = true, jitter = 0 }) {
  const rows = minutes.flatMap((step, meter) =>
    Array.from({ length: (days * 1440) / step }, (_, row) => {
      const time = Date.UTC(2025, 0, 6) + row * step * MINUTE + (use(row) % (jitter + 1));
      return `${new Date(time).toISOString()},m${meter},${use(row) + (isRegister ? 1000 * row : 0)}`;
    }),
  );
  const notes = [];
  const file = scratch()("a.csv", `time,meter,wh\n${rows.join("\n")}\n`);
  const { definition } = await suggestStream([file], { timezone, note: (text) => notes.push(text) });
  return { interval: definition.interval, notes: notes.join("\n") };
}

test.each([
  ["1h", { minutes: [60], days: 92, timezone: "Europe/Berlin" }],
  ["1h", { minutes: [60], days: 92, timezone: "Europe/Berlin", isRegister: false }],
  // The file ends before summer time begins, but the stream will not.
  ["1h", { minutes: [60], days: 60, timezone: "Europe/London" }],
  ["30m", { minutes: [15], days: 20, timezone: "Asia/Kolkata" }],
  ["15m", { minutes: [5], days: 10, timezone: "Asia/Kathmandu" }],
  ["30m", { minutes: [30], days: 30, timezone: "Australia/Lord_Howe" }],
  ["1d", { minutes: [60], days: 92 }],
  ["1d", { minutes: [1440], days: 700 }],
  ["30m", { minutes: [10], days: 2, isRegister: false }],
  ["30m", { minutes: [10], days: 2, jitter: 900 }],
  ["30m", { minutes: [10, 15], days: 1 }],
  ["15m", { minutes: [15, 5, 5], days: 1, isRegister: false }],
  ["20m", { minutes: [20], days: 1 }],
  ["4h", { minutes: [240], days: 20 }],
])("the interval is a multiple of the data's, and fits the zone's days: %s for %j", async (interval, file) => {
  const found = await suggest(file);
  expect(found.interval).toBe(interval);
  expect(found.notes).not.toContain("interval");
});

test.each([
  ["30m", { minutes: [60], days: 20, timezone: "Asia/Kolkata" }],
  ["1h", { minutes: [1440], days: 90, timezone: "Europe/Berlin", isRegister: false }],
])("where no interval does both, the zone's days come first, with a note: %s for %j", async (interval, file) => {
  const found = await suggest(file);
  expect(found.interval).toBe(interval);
  expect(found.notes).toContain(`the interval is ${interval}, so that windows fit the days of ${file.timezone}`);
});
