import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BlindsumError } from "../src/errors.js";
import { defineStream, Stream } from "../src/stream/stream.js";
import { failureOf, SEEDED, streamOf, thetaOf } from "./helpers.js";

const kwh = { type: "number", min: 0, max: 50, decimals: 3 };
const building = { name: "building", interval: "15m", fields: { kwh, keys: { type: "bits", width: 64 } } };

test("the canonical JSON writes out version 1's defaults, and the digest is its hash", () => {
  const canonical =
    '{"fields":{"keys":{"required":false,"type":"bits","width":64},' +
    '"kwh":{"decimals":3,"max":50,"min":0,"required":false,"spread":false,"type":"number"}},' +
    '"interval":"15m","minDevices":3,"name":"building","scheme":"masked","version":1}';
  const stream = defineStream(building);
  expect(stream.canonical).toBe(canonical);
  expect(stream.digest).toBe(createHash("sha256").update(canonical).digest("hex"));
  expect(defineStream({ ...building, minDevices: 3, version: 1 }).digest).toBe(stream.digest);
});

test("stored JSON is hashed as it is, never made again", () => {
  const spaced = ` ${defineStream(building).canonical}`;
  expect(new Stream(spaced)).toMatchObject({
    canonical: spaced,
    digest: createHash("sha256").update(spaced).digest("hex"),
  });
});

test("lanes are the check lane, XOR lanes, then sum lanes, each kind in the order of the fields' names", () => {
  const stream = streamOf({
    z: { type: "bits", width: 65 },
    b: { type: "number", min: -1, max: 1, decimals: 1, required: true },
    a: { type: "number", min: 10, max: 20, spread: true },
    B: { type: "bits", width: 2, required: true },
  });
  const theta = thetaOf(stream, [{ z: `${"0".repeat(63)}11`, b: 0.5, a: 17, B: "01" }]);
  //                          check  B   z          z   a: count, steps, 49 in base 11    b    z: count
  expect([...theta]).toEqual([0n, 2n, 2n ** 63n, 1n, 1n, 7n, 5n, 4n, 15n, 1n]);
  expect(stream.layout.plaintext.xorLanes).toBe(4);
});

test("a missing value is all zeros, whatever came before", () => {
  const stream = defineStream(building);
  expect([
    ...thetaOf(stream, [
      { keys: "1".repeat(64), kwh: 1 },
      { kwh: 2, keys: null },
    ]),
  ]).toEqual([0n, 2n ** 64n - 1n, 1n, 2n, 3000n]);
});

test("capacity follows from the widest range, and must be 2^16 times minDevices", () => {
  const wide = (max, minDevices) => streamOf({ x: { type: "number", min: 0, max } }, { minDevices });
  expect(wide(2 ** 40, 3).layout).toMatchObject({ capacity: 2 ** 24 - 1, segmentReadings: (2 ** 24 - 1) / 3 });
  expect(wide(2 ** 48 - 1, 1).layout.capacity).toBe(2 ** 16);
  expect(() => wide(2 ** 48, 1)).toThrow(/would wrap after 65535 readings/);
  expect(() => wide(2 ** 47, 2)).toThrow(/must hold 131072/);
  expect(streamOf({ x: { ...kwh, max: 1e9, spread: true } }, { minDevices: 100 }).layout.capacity).toBe(18_446_744);
});

test("windows count from the Unix epoch, in both directions", () => {
  const stream = defineStream(building);
  expect([0, 899_999, 900_000, -1, -0].map((time) => stream.windowOf(time))).toEqual([0, 0, 1, -1, 0]);
  for (const time of [Number.NaN, new Date("never"), "2026", 9e15])
    expect(failureOf(() => stream.windowOf(time)).code).toBe("bad_time");
});

test.each([
  [{ ...building, colour: "red" }, /colour/],
  [{ ...building, version: 3 }, /only versions 1 and 2/],
  [{ ...building, interval: "15 minutes" }, /not a duration/],
  [{ ...building, interval: "0s" }, /from 1ms/],
  [{ ...building, minDevices: 0 }, /minDevices/],
  [{ ...building, name: undefined }, /name: is missing/],
  [{ ...building, fields: {} }, /0 fields/],
  [{ ...building, code: "goppa-1024" }, /belongs to "scheme": "paper"/],
  [{ ...building, scheme: "paper" }, /only has bits fields/],
  [{ ...building, fields: { x: { type: "float" } } }, /use one of .*number/],
  [{ ...building, fields: { x: { ...kwh, decimal: 2 } } }, /fields.x.*decimal/],
  [{ ...building, fields: { x: { type: "number", min: 0 } } }, /fields.x.max: is missing/],
  [{ ...building, fields: { x: { ...kwh, min: 50 } } }, /must be below max/],
  [{ ...building, fields: { x: { ...kwh, min: 0.0001 } } }, /more than 3 decimals/],
  [{ ...building, fields: { x: { ...kwh, max: 1e300 } } }, /too wide/],
  [{ ...building, fields: { x: { type: "bits", width: 2 ** 40 } } }, /split the stream/],
  [{ ...building, fields: { x: { type: "category", values: ["1", 1] } } }, /twice/],
  [{ ...building, fields: { x: { type: "histogram", edges: [2, 2] } } }, /above the one before/],
  [JSON.parse('{"name":"n","interval":"1s","fields":{"__proto__":{"type":"flag"}}}'), /reserved/],
  [[], /expected object/],
])("a bad definition is refused with its cause (%#)", (definition, cause) => {
  expect(failureOf(() => defineStream(definition))).toMatchObject({
    code: "bad_stream",
    message: expect.stringMatching(cause),
  });
});

test("any JSON is either a stream or a clear refusal", () => {
  const field = fc.dictionary(
    fc.constantFrom("type", "min", "max", "width", "values", "edges", "length", "decimals"),
    fc.oneof(
      fc.constantFrom("bits", "number", "vector", "category", "histogram", "flag"),
      fc.double(),
      fc.nat(20),
      fc.jsonValue(),
    ),
  );
  const almost = fc.record({
    name: fc.string(),
    interval: fc.constant("1s"),
    fields: fc.dictionary(fc.string(), field, { maxKeys: 2 }),
  });
  fc.assert(
    fc.property(fc.oneof(fc.jsonValue(), almost), (definition) => {
      try {
        expect(defineStream(definition).digest).toHaveLength(64);
      } catch (error) {
        expect(error).toBeInstanceOf(BlindsumError);
      }
    }),
    { ...SEEDED, numRuns: 1000 },
  );
});
