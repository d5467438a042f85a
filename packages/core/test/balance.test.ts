import fc from "fast-check";
import { expect, test } from "vitest";
import { pickRounds } from "../src/round/seal.js";
import { SEEDED, streamOf } from "./helpers.js";

const FLAG = { x: { type: "flag" } };
const stream = streamOf(FLAG, { minDevices: 3, maxImbalance: 4 });
const pickRound = (of, segments, terms) => pickRounds(of, segments, { quorum: 3, ...terms })[0] ?? [];
const segment = (device, window, readings = 1) => ({ device, window, from: 0, to: readings });

test("a backlog pooled with two strays gives up only its oldest readings", () => {
  const backlog = Array.from({ length: 1440 }, (_, minute) => segment("busy", 1439 - minute));
  const picked = pickRound(stream, [...backlog, segment("a", 2000), segment("b", 2001)]);
  expect(picked.map(({ window }) => window)).toEqual([0, 1, 2, 3, 2000, 2001]);
});

test("a device whose oldest segment is too large stays out, and the others need the threshold without it", () => {
  const strays = ["a", "b", "c"].map((device, window) => segment(device, window));
  expect(pickRound(stream, [segment("busy", 9, 5), ...strays])).toEqual(strays);
  expect(pickRound(stream, [segment("busy", 9, 5), ...strays.slice(1)])).toEqual([]);
});

test("a segment that is too large does not keep its device's newer ones out", () => {
  const strays = ["busy", "a", "b"].map((device, window) => segment(device, window));
  expect(pickRound(stream, [segment("busy", -1, 60), ...strays])).toEqual(strays);
});

test("a round of one window, and a stream without the key, are left as they are", () => {
  const uneven = (window) => [segment("busy", 0, 100), segment("a", 0), segment("b", window)];
  expect(pickRound(stream, uneven(0))).toHaveLength(3);
  expect(pickRound(streamOf(FLAG, { minDevices: 3 }), uneven(1))).toHaveLength(3);
});

test("a round of one window that must be even loses its busiest device, and then needs its quorum without it", () => {
  const segments = [segment("busy", 0, 100), ...["a", "b", "c"].map((device) => segment(device, 0))];
  expect(pickRound(stream, segments, { isEven: true })).toEqual(segments.slice(1));
  expect(pickRound(stream, segments, { isEven: true, quorum: 4 })).toEqual([]);
});

test("any pool comes out empty, or with enough devices and none over its share", () => {
  const any = fc.tuple(fc.nat(5), fc.nat(9), fc.integer({ min: 1, max: 30 })).map((parts) => segment(...parts));
  let trimmed = 0;
  fc.assert(
    fc.property(fc.array(any, { maxLength: 14 }), (pool) => {
      const picked = pickRound(stream, pool);
      if (new Set(picked.map(({ window }) => window)).size < 2) return;
      const readings = Array(6).fill(0);
      for (const { device, to } of picked) readings[device] += to;
      readings.sort((a, b) => b - a);
      expect(readings[0]).toBeLessThanOrEqual(4 * readings[2]);
      if (picked.length < pool.length) trimmed++;
    }),
    SEEDED,
  );
  expect(trimmed).toBeGreaterThan(5);
});
