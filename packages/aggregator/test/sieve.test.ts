import { defineStream } from "@blindsum/core/stream";
import { expect, test } from "vitest";
import { sieveOf } from "../src/folding/sieve.js";
import { DeviceCounts } from "../src/store/device-counts.js";

const stream = defineStream({
  name: "s",
  interval: "1m",
  scheme: "proved",
  maxReadings: 2,
  fields: { on: { type: "flag" } },
});
const TERM = Uint8Array.of(1);

/** What becomes of each reading of one frame, given the verdicts on them. */
function sift(verdicts, strikes = 0) {
  const counts = new DeviceCounts("device", stream, { runs: 0, excess: 0, rejected: strikes, strikes }, []);
  const outcome = { rejected: 0, excess: 0 };
  const sieve = sieveOf(counts, { window: 0, verdicts: new Map(verdicts.entries()) }, outcome);
  return { parts: verdicts.map((_, number) => sieve(number, verdicts.length)), ...outcome };
}

test("the cursor stays before a reading that has no verdict", () => {
  expect(sift([TERM, undefined])).toEqual({ parts: [{ to: 1, terms: TERM }, undefined], rejected: 0, excess: 0 });
});

test("a refused reading uses up its place", () => {
  const parts = [{ to: 1 }, { to: 2, terms: TERM }, { to: 3 }];
  expect(sift(["refused", TERM, TERM])).toEqual({ parts, rejected: 1, excess: 1 });
});

test("no verdict is used after the rejection that blocks a device", () => {
  expect(sift(["refused", TERM], 99)).toEqual({ parts: [{ to: 1 }, undefined], rejected: 1, excess: 0 });
});
