// Mistakes in how live input is set up, which every message repeats.
import { PassThrough } from "node:stream";
import { expect, onTestFinished, test, vi } from "vitest";
import { sendLines } from "../../src/live/send-lines.js";
import { MemorySink, NUMBER, streamOf } from "../input/helpers.js";
import { startBroker } from "./broker.js";
import { subscribed } from "./gateway.js";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const METER = { kwh: { type: "counter", max: 5 }, watts: { type: "gauge", min: 0, max: 9000 } };
const PLAIN = { kwh: NUMBER, watts: NUMBER };

/** Sends each message a minute after the one before, by a clock of its own. */
async function notesOf(fields, count, messageAt, options) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.UTC(2026, 2, 14, 12) });
  onTestFinished(() => vi.useRealTimers());
  const [input, notes, { signal }] = [new PassThrough(), [], new AbortController()];
  const sink = new MemorySink(streamOf(fields, "15m"));
  const done = sendLines(sink, input, { note: (text) => notes.push(text), ...options }, signal);
  for (let minute = 0; minute < count; minute++) {
    input.write(`${JSON.stringify(messageAt(minute))}\n`);
    for (const _turn of [1, 2]) await new Promise(setImmediate);
    vi.setSystemTime(Date.now() + MINUTE);
  }
  input.end();
  await done;
  return notes.filter((text) => !/times come from|no times found/.test(text));
}

test("a --column that no MQTT message has is warned of, with the keys seen", async () => {
  const [broker, sink] = [await startBroker(), new MemorySink(streamOf(METER))];
  const columns = new Map([
    ["kwh", "ENERGY.Totl"],
    ["watts", "ENERGY.Power"],
  ]);
  const gateway = await subscribed(broker, sink, ["tele"], { options: { columns } });
  for (let count = 0; count < 10; count++) await broker.publish("tele", '{"ENERGY":{"Total":7,"Power":60}}');
  await expect.poll(() => sink.readings.length).toBe(10);
  await gateway.stop();
  expect(gateway.notes.filter((text) => text.startsWith("WARNING"))).toEqual([
    expect.stringMatching(/no value for "ENERGY.Totl"; it has .*"ENERGY.Total", "ENERGY.Power".*--column kwh=NAME/),
  ]);
});

test.each([
  [1, 1],
  [150, 3],
])("on standard input, %i messages that lack a field get %i warnings", async (messages, warnings) => {
  const notes = await notesOf(PLAIN, messages, () => ({ energy: 1, watts: 2 }));
  expect(notes).toEqual(Array(warnings).fill(expect.stringContaining('no value for "kwh"; it has "energy", "watts"')));
});

test("a meter's key that is renamed is warned of after a day", async () => {
  const notes = await notesOf(METER, 1520, (minute) => ({ [minute < 50 ? "kwh" : "total"]: 1, watts: 2 }));
  expect(notes).toEqual([expect.stringContaining('no value for "kwh"; it has "watts", "total"')]);
});

test("fields that come in turn, or are left out by a flag, get no warning", async () => {
  expect(await notesOf(METER, 100, (minute) => (minute % 2 ? { kwh: 1 } : { watts: 2 }))).toEqual([]);
  expect(await notesOf(METER, 9, () => ({ watts: 2 }), { columns: new Map([["kwh", ""]]) })).toEqual([]);
});

test("a mistake in every message is told three times and then hourly, and hides no other", async () => {
  const messageAt = (minute) => (minute === 30 ? { kwh: 1, watts: "high" } : { kwh: `x${minute}`, watts: 1 });
  const notes = await notesOf(PLAIN, 130, messageAt);
  expect(notes.map((text) => Number(/line (\d+)/.exec(text)[1]))).toEqual([1, 2, 3, 31, 63, 123]);
  expect(notes.at(-1)).toContain("59 more like it");
});

const lateBy = (ms) => () => ({ time: new Date(Date.now() - ms).toISOString().slice(0, 19), kwh: 1, watts: 2 });

test.each([
  ["a meter's", METER, 5 * HOUR],
  ["a meter's", METER, 30 * HOUR + 13 * MINUTE],
  ["plain", PLAIN, 5 * HOUR + 2000],
  ["plain", PLAIN, 3.5 * HOUR - 2000],
])("%s times that run behind are warned of: %#", async (_, fields, ms) => {
  const notes = await notesOf(fields, 56, lateBy(ms));
  expect(notes).toEqual(Array(3).fill(expect.stringMatching(/it is dated .* behind the clock.*--timezone/)));
});

test.each([
  ["a little late", METER, 16 * MINUTE, {}],
  ["recorded", METER, 5 * HOUR, { backfill: true }],
  ["in the zone that is given", METER, 4 * HOUR, { timezone: "America/New_York" }],
  ["of a plain backlog", PLAIN, 5 * HOUR + 13 * MINUTE, {}],
])("times that are %s are not", async (_, fields, ms, options) => {
  expect(await notesOf(fields, 5, lateBy(ms), options)).toEqual([]);
});
