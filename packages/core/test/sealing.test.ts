import { expect, test } from "vitest";
import { pickRounds } from "../src/round/seal.js";
import { streamOf } from "./helpers.js";

const stream = streamOf({ x: { type: "number", min: 0, max: 2 ** 40 } }, { minDevices: 3 });
const pickRound = (segments, most) => pickRounds(stream, segments, { quorum: 3 }, most)[0] ?? [];
const segment = (device, readings = 1) => ({ device, from: 0, to: readings });

test("a round needs distinct devices, not segments", () => {
  expect(pickRound(["a", "a", "b", "b"].map((device) => segment(device)))).toEqual([]);
  expect(pickRound(["a", "a", "b", "c"].map((device) => segment(device)))).toHaveLength(4);
});

test("a round that cannot hold everything takes one segment from each device in turn", () => {
  const { segmentReadings } = stream.layout;
  const devicesOf = (picked) => picked.map(({ device }) => device).join("");
  const crowd = [..."aaaabbc"];
  expect(devicesOf(pickRound(crowd.map((device) => segment(device, segmentReadings))))).toBe("abc");
  expect(devicesOf(pickRound(crowd.map((device) => segment(device, Math.floor(segmentReadings / 2)))))).toBe("abcaba");
  expect(
    devicesOf(
      pickRound(
        crowd.map((device) => segment(device)),
        4,
      ),
    ),
  ).toBe("abca");
});

test("a round needs its quorum, and one that is split for its size counts as one", () => {
  const sizes = (quorum, most) =>
    pickRounds(
      stream,
      [..."abcdefgh"].map((device) => segment(device)),
      { quorum },
      most,
    ).map(({ length }) => length);
  expect([sizes(8), sizes(9)]).toEqual([[8], []]);
  // Two are left over, which is too few for any round.
  expect([sizes(6, 3), sizes(7, 3)]).toEqual([[3, 3], []]);
});
