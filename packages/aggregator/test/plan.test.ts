import { defineStream } from "@blindsum/core/stream";
import { expect, test } from "vitest";
import { OpenGroup } from "../src/open/group.js";
import { poolDue } from "../src/sealing/plan.js";

const stream = defineStream({ name: "s", interval: "1s", minDevices: 2, fields: { on: { type: "flag" } } });
const NOW = 100_000;

test.each([
  ["another window", 3],
  ["the same window", 2],
])("what made no pool is looked at again once a reading has given way to one in %s", (_, replacement) => {
  const group = new OpenGroup(stream, { graceMs: 0, holdMs: 0, maxSkewMs: 0, expectsSilent: true }, null);
  const add = (device, window) =>
    group.add({ device, window, from: 0, to: 1, check: "0".repeat(16), firstArrival: 0, lastArrival: 0 });
  add("a", 1);
  add("a", 2);
  expect(poolDue(group, NOW, undefined)).toEqual([]);

  group.drop(2);
  add("b", replacement);
  expect(poolDue(group, NOW, undefined)).toMatchObject([{ windows: [{ window: 1 }, { window: replacement }] }]);
});
