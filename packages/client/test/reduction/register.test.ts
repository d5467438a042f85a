import { expect, test } from "vitest";
import { judge } from "../../src/reduction/register.js";

test("a register that falls is doubted while it rises twice, and believed at its third rise", () => {
  const rules = { max: 10n, intervalMs: 1, maxGapMs: 100, resets: false };
  let register = { accepted: { time: 0, value: 100n } };
  const verdicts = [0n, 1n, 1n, 2n, 3n].map((value, index) => {
    const judgement = judge(rules, register, { time: index + 1, value });
    register = judgement.register;
    return judgement.verdict;
  });
  expect(verdicts).toEqual(["doubtful", "doubtful", "doubtful", "doubtful", "replaced"]);
});
