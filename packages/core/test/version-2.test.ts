import { expect, test } from "vitest";
import { defineStream } from "../src/stream/stream.js";
import { failureOf } from "./helpers.js";

const FIRST = { name: "homes", interval: "15m", fields: { on: { type: "flag" } } };
const second = (more) => defineStream({ ...FIRST, version: 2, ...more });

test("version 2 writes out its defaults, which its digest then fixes", () => {
  expect(second().canonical).toBe(
    '{"crowd":15,"fields":{"on":{"required":true,"type":"flag"}},"interval":"15m","maxImbalance":4,"minDevices":3,' +
      '"name":"homes","poolEvery":"1d","scheme":"tagged","version":2,"wait":"15m"}',
  );
  expect(second({ minDevices: 20 }).definition.crowd).toBe(20);
  expect(["1s", "10s", "1h", "1d"].map((interval) => second({ interval }).definition.wait)).toEqual([
    "10s",
    "10s",
    "1h",
    "1h",
  ]);
});

test("a definition that names no version has none of them", () => {
  expect(defineStream(FIRST).canonical).toBe(
    '{"fields":{"on":{"required":false,"type":"flag"}},"interval":"15m","minDevices":3,"name":"homes",' +
      '"scheme":"masked","version":1}',
  );
});

test("a silent device is expected for a day, four intervals or twice the wait", () => {
  const hoursOf = (more) => second(more).crowds.patienceMs / 3_600_000;
  expect([{}, { interval: "1d" }, { wait: "1d" }].map(hoursOf)).toEqual([24, 96, 48]);
});

test.each([
  [{ version: 1, crowd: 5 }, '"crowd" belongs to version 2 of streams; add "version": 2'],
  [{ version: undefined, wait: "1d" }, '"wait" belongs to version 2'],
  [{ version: 1, poolEvery: "1h" }, '"poolEvery" belongs to version 2'],
  [{ crowd: 2 }, "make it 3 or more"],
  [{ scheme: "paper", fields: { x: { type: "bits", width: 8 } } }, "only version 1"],
  [{ version: 3 }, "upgrade blindsum"],
])("%j is refused with its remedy", (more, remedy) => {
  expect(failureOf(() => second(more))).toMatchObject({ code: "bad_stream", message: expect.stringContaining(remedy) });
});
