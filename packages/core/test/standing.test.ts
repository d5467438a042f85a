import { describe, expect, test } from "vitest";
import { expectation, standingOf } from "../src/round/standing.js";
import { streamOf } from "./helpers.js";

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const END = 11 * MINUTE;
const NEVER = Number.NEGATIVE_INFINITY;
const FLAG = { x: { type: "flag" } };
const METER = { x: { type: "counter", max: 1 } };
const timers = { graceMs: 2 * SECOND, holdMs: HOUR, maxSkewMs: 5 * MINUTE };

/** Window 10, whose readings all came before its end. */
function standing(stream, { now = END, expected = 0, ...changes } = {}) {
  const arrivals = { firstArrival: END - 50_000, lastArrival: END - 10_000, newcomerArrival: END - 10_000 };
  const open = { window: 10, devices: 3, isUneven: false, ...arrivals, ...changes };
  open.waitingSince ??= open.firstArrival;
  const history = {
    included: [],
    past: [],
    pooledAt: NEVER,
    resumedAt: NEVER,
    restoredAt: NEVER,
    watchedSince: NEVER,
    ...changes,
  };
  return standingOf(stream, open, { ...history, expectedIn: () => expected }, { ...timers, ...changes }, now);
}

describe("in version 1", () => {
  const stream = streamOf(FLAG, { minDevices: 3 });
  const statesAt = (times, changes) => times.map((ms) => standing(stream, { ...changes, now: END + ms }).state);

  test("a window with enough devices is sealed once grace has passed since its end", () => {
    expect(statesAt([-1, 1999, 2000])).toEqual(["open", "open", "due"]);
  });

  test("grace runs from the last arrival where that is later", () => {
    expect(statesAt([3499, 3500], { lastArrival: END + 1500 })).toEqual(["open", "due"]);
  });

  test("a chatty device cannot hold a window open past the cap", () => {
    const chatty = { lastArrival: END + 10 * HOUR };
    expect(statesAt([9999, 10_000], chatty)).toEqual(["open", "due"]);
    expect(statesAt([5 * HOUR - 1, 5 * HOUR], { ...chatty, devices: 1 })).toEqual(["held", "poolable"]);
  });

  test("a window with too few devices is held, then may be pooled, and is never due", () => {
    expect(statesAt([-1, 2000, HOUR - 1, HOUR], { devices: 2 })).toEqual(["open", "held", "held", "poolable"]);
  });

  test("a window beyond the allowed skew is in the future", () => {
    expect(statesAt([-6 * MINUTE, -6 * MINUTE - 1])).toEqual(["open", "future"]);
  });

  test("the timers of counters and gauges run from twice settle after the window's end", () => {
    expect(standing(streamOf(METER, { settle: "10s" })).dueAt).toBe(END + 22_000);
  });
});

describe("in version 2", () => {
  const stream = streamOf(FLAG, { version: 2, minDevices: 3, wait: "5m" });
  const clocked = streamOf(METER, { version: 2, minDevices: 3, settle: "0s" });
  const LATE = { included: [[10, 11]] };
  const delayOf = (changes) => standing(stream, { expected: 3, ...changes }).dueAt - END;

  test("a late round needs a crowd: minDevices, and more than half of those expected or `crowd`", () => {
    const quorums = [0, 5, 6, 8, 9, 27, 28, 1000].map((expected) => standing(stream, { ...LATE, expected }).quorum);
    expect(quorums).toEqual([3, 3, 4, 5, 5, 14, 15, 15]);
    expect([4, 5].map((devices) => standing(stream, { ...LATE, expected: 8, devices }).isShort)).toEqual([true, false]);
  });

  test("a first round needs a crowd only in a clocked stream", () => {
    expect([stream, clocked].map((each) => standing(each, { expected: 8 }).quorum)).toEqual([3, 5]);
  });

  test("after a restore, the windows before it are late", () => {
    const isLate = (restoredAt) => standing(stream, { restoredAt }).crowd.isLate;
    expect([10 * MINUTE, 10 * MINUTE + 1].map(isLate)).toEqual([false, true]);
  });

  test("a first round is due after grace if all who are expected have sent, and any other after wait", () => {
    expect([{}, { expected: 4 }, LATE].map(delayOf)).toEqual([2 * SECOND, 5 * MINUTE, 5 * MINUTE]);
  });

  test("the timer runs from the last newcomer, and a device that goes on sending does not move it", () => {
    expect(delayOf({ newcomerArrival: END + MINUTE, lastArrival: END + HOUR })).toBe(MINUTE + 2 * SECOND);
  });

  test("a past window waits for the longer of hold and wait, though all who are expected have sent", () => {
    const cameAfter = (ms, more) => delayOf({ firstArrival: END + ms, newcomerArrival: END + ms, ...more }) - ms;
    expect([cameAfter(5 * MINUTE), cameAfter(5 * MINUTE + 1), cameAfter(DAY, { holdMs: 0 })]).toEqual([
      2 * SECOND,
      HOUR,
      5 * MINUTE,
    ]);
    // A window is past by its first reading, and not by its first late one.
    expect([cameAfter(DAY, LATE), cameAfter(DAY, { ...LATE, past: [[10, 11]] })]).toEqual([5 * MINUTE, HOUR]);
  });

  test("after a silence, windows count as past until that same time has gone by", () => {
    const delays = [-2 * HOUR, -10 * MINUTE, 0].map((ms) => delayOf({ resumedAt: END + ms }));
    expect(delays).toEqual([2 * SECOND, 50 * MINUTE, HOUR]);
  });

  test("after a start, a window that lacks anyone gives the devices time to connect again", () => {
    const started = { watchedSince: END + HOUR };
    expect([started, { ...started, expected: 4 }].map(delayOf)).toEqual([2 * SECOND, HOUR + MINUTE]);
    const late = { devices: 2, watchedSince: END + 3 * DAY };
    expect([late, { ...late, resumedAt: END + 3 * DAY }].map(delayOf)).toEqual([3 * DAY + MINUTE, 3 * DAY + HOUR]);
  });

  test("newcomers put a window off by at most twice the longer of hold and wait", () => {
    expect(delayOf({ newcomerArrival: END + DAY, expected: 9 })).toBe(2 * HOUR + 5 * MINUTE);
  });

  test("what cannot make its round may be pooled after a day, and no sooner than poolEvery after the last pool", () => {
    const first = END - 50_000;
    const poolableAt = (changes) => standing(stream, { devices: 2, ...changes }).dueAt;
    expect([{}, { pooledAt: END + HOUR }, { restoredAt: END + HOUR }].map(poolableAt)).toEqual([
      first + DAY,
      END + HOUR + DAY,
      END + HOUR + DAY,
    ]);
    const states = [DAY - 1, DAY].map((ms) => standing(stream, { isUneven: true, now: first + ms }).state);
    expect(states).toEqual(["held", "poolable"]);
  });

  describe("a window expects a device", () => {
    const PRESENT = { isRevoked: false, enrolledAt: 0, from: NEVER, until: -NEVER, first: 10, newest: 20 };
    const SILENT = { first: -NEVER, newest: NEVER };
    const expects = (changes, windows) =>
      windows.map(expectation(stream, stream.crowds, [{ ...PRESENT, ...changes }], 100));

    test("from its first window until a day after its newest", () => {
      expect(expects({}, [9, 10, 1460, 1461])).toEqual([0, 1, 1, 0]);
    });

    test("only within its span, and never if it is revoked", () => {
      expect(expects({ from: 12, until: 14 }, [11, 12, 13, 14])).toEqual([0, 1, 1, 0]);
      expect(expects({ isRevoked: true }, [15])).toEqual([0]);
    });

    test("that has sent nothing, only if it enrolled lately", () => {
      expect(expects({ ...SILENT, enrolledAt: 100, from: 5 }, [4, 5, 9999])).toEqual([0, 1, 1]);
      expect(expects({ ...SILENT, enrolledAt: 99 }, [5])).toEqual([0]);
    });

    test("and counts each", () => {
      const devices = [PRESENT, PRESENT, { ...PRESENT, first: 15, newest: 16 }];
      expect([10, 15, 1457].map(expectation(stream, stream.crowds, devices, 0))).toEqual([2, 3, 2]);
    });
  });
});
