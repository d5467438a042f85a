import fc from "fast-check";
import { expect, test } from "vitest";
import { Range } from "../src/stream/fields/range.js";
import { SEEDED } from "./helpers.js";

test("a total's text is exact, and its number is the double nearest to that text, on both sides of 2^53", () => {
  const nearLimit = fc.bigInt(-9n, 9n).map((offset) => 2n ** 53n + offset);
  // Noise can make a sum of steps negative.
  const steps = fc.oneof(nearLimit, fc.bigInt(-999n, 999n), fc.bigInt(0n, 2n ** 54n), fc.bigInt(0n, 2n ** 70n));
  const counts = fc.integer({ min: 1, max: 5 });
  const property = fc.property(steps, counts, fc.nat(18), fc.constantFrom(-3, 0, 2), (sum, count, decimals, least) => {
    const [min, max] = [least, 9].map((units) => Number(`${units}e-${decimals}`));
    const totals = new Range({ min, max, decimals }).totals([sum], count);
    const [text] = totals.sumExact;
    expect(text).toMatch(new RegExp(`^-?(0|[1-9]\\d*)${decimals > 0 ? `\\.\\d{${decimals}}` : ""}$`));
    expect(BigInt(text.replace(".", ""))).toBe(sum + BigInt(least * count));
    expect([totals.sum, totals.mean]).toEqual([[Number(text)], [Number(text) / count]]);
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});
