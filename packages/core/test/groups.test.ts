import { expect, test } from "vitest";
import { inGroup } from "../src/stream/group.js";
import { defineStream, Stream } from "../src/stream/stream.js";
import { failureOf } from "./helpers.js";

const fields = { kwh: { type: "number", min: 0, max: 50 } };
const commitments = { tag: "a".repeat(64), verify: "b".repeat(64) };

test.each([{}, { scheme: "proved", maxReadings: 1, commitments }])("groups share their stream's layout: %j", (more) => {
  const stream = defineStream({ name: "street", interval: "1m", fields, ...more });
  const made = inGroup(stream, "north");
  // As a server reads it, from its store or from the link.
  const read = new Stream(defineStream({ ...stream.definition, group: "south" }).canonical);
  for (const group of [made, read]) {
    expect(group.layout).toBe(stream.layout);
    expect(group.definition.fields).toBe(stream.definition.fields);
  }
  expect(made.digest).toBe(defineStream({ ...stream.definition, commitments: undefined, group: "north" }).digest);
  expect(new Set([stream, made, read].map(({ digest }) => digest)).size).toBe(3);
});

test("a group that differs from a stream shares nothing with it, and its own keys are still checked", () => {
  const stream = defineStream({ name: "street", interval: "1m", fields });
  const changed = (more) => new Stream(JSON.stringify({ ...JSON.parse(stream.canonical), group: "north", ...more }));
  expect(changed({ minDevices: 9 }).layout.segmentReadings).toBeLessThan(stream.layout.segmentReadings);
  expect(changed({ fields: { on: { type: "flag" } } }).layout.fields).toMatchObject([{ name: "on" }]);
  for (const more of [{ group: "" }, { commitments }]) expect(failureOf(() => changed(more)).code).toBe("bad_stream");
});
