import fc from "fast-check";
import { Packr } from "msgpackr";
import { describe, expect, test } from "vitest";
import { fromAggregator, toAggregator } from "../src/wire/device-messages.js";
import { ackShortcut, readingsShortcut } from "../src/wire/shortcuts.js";

const packr = new Packr({ useRecords: false, variableMapSize: true });

/** No shortcut reads a map whose size takes two bytes, and to the strict decoder it is the same map. */
function strictly(wire, frame) {
  return wire.decode(Buffer.concat([Buffer.of(0xde, 0, frame[0] - 0x80), frame.subarray(1)]));
}

const bytesOf = (constraints) => fc.uint8Array(constraints).map((bytes) => Buffer.from(bytes));
const chain = bytesOf({ minLength: 16, maxLength: 16 });
const count = fc.oneof(fc.constantFrom(0, 127, 128, 255, 256, 65_535, 65_536, 2 ** 32 - 1), fc.nat());
const data = fc.oneof(
  bytesOf(),
  fc.constantFrom(255, 256).map((length) => Buffer.alloc(length)),
);
const odd = fc.oneof(
  fc.constantFrom(-1, -200, 1, 0.5, 2 ** 32, 2 ** 53, Number.NaN, null, true, "", [], {}),
  bytesOf(),
);
const FIELDS = {
  readings: { chain, epoch: fc.constant(0), oldest: count, first: count, window: count, data },
  ack: { chain, next: count },
};

describe.each([
  ["readings", readingsShortcut, toAggregator],
  ["ack", ackShortcut, fromAggregator],
])("the shortcut for %s", (type, shortcut, wire) => {
  const messages = fc.record({ type: fc.constant(type), ...FIELDS[type] }, { noNullPrototype: true });
  const check = (numRuns, ...parts) => fc.assert(fc.property(...parts), { seed: 17, numRuns });
  const agrees = (frame) => {
    const read = shortcut(frame);
    if (read) expect(read).toEqual(strictly(wire, frame));
  };

  test("reads what the encoder writes", () => {
    check(300, messages, (message) => void expect(shortcut(wire.encode(message))).toEqual(message));
  });

  test("takes nothing that the strict decoder refuses or reads otherwise, whatever a key holds", () => {
    const key = fc.constantFrom("type", "rejected", "other", ...Object.keys(FIELDS[type]));
    check(3000, messages, key, odd, (message, name, value) => agrees(packr.pack({ ...message, [name]: value })));
  });

  test("nor with any one byte changed, added or dropped, or with its end cut off", () => {
    check(3, messages, (message) => {
      const frame = wire.encode({ ...message, ...("data" in message && { data: Buffer.of(1, 2) }) });
      for (let at = 0; at <= frame.length; at++) {
        const [before, after] = [frame.subarray(0, at), frame.subarray(at)];
        agrees(before);
        agrees(Buffer.concat([before, after.subarray(1)]));
        for (let byte = 0; byte < 256; byte++) {
          for (const rest of [after, after.subarray(1)]) agrees(Buffer.concat([before, Buffer.of(byte), rest]));
        }
      }
    });
  });
});
