import { beforeAll, describe, expect, test } from "vitest";
import { simulate } from "./simulate.js";
import { addTally, commitPoints } from "./tally.js";

const SEEDS = 300;
const REPLAYED = [1, 2, 3, 4, 5, 6, 7, 8];

test("a seed replays exactly, and another seed does not", async () => {
  const traceOf = async (seed) => {
    const lines = [];
    await simulate(seed, (line) => lines.push(line));
    return lines;
  };
  const firsts = [];
  for (const seed of REPLAYED) firsts.push(await traceOf(seed));
  expect(firsts[1]).not.toEqual(firsts[0]);
  for (const kind of ["masked", "tagged", "proved", '"counter"'])
    expect(firsts.map(([line]) => line).join()).toContain(kind);
  for (const [index, seed] of REPLAYED.entries()) expect(await traceOf(seed)).toEqual(firsts[index]);
});

describe(`${SEEDS} seeds`, () => {
  const total = new Map();
  const failures = [];
  beforeAll(async () => {
    // A seed that fails can be slow, and the first says enough.
    for (let seed = 1; seed <= SEEDS && failures.length === 0; seed++) {
      await simulate(seed).then(
        (tally) => addTally(total, tally),
        (error) => failures.push(error.message),
      );
    }
  }, 600_000);

  test("keep every promise", () => {
    expect(failures).toEqual([]);
  });

  test("crash each role before and after each of its regular commits", () => {
    // The rare ones take more seeds. `pnpm simulate` reports on them too.
    const regular = commitPoints(total).filter(({ times }) => times >= SEEDS);
    expect(new Set(regular.map(({ role }) => role))).toEqual(new Set(["device", "aggregator", "keyholder"]));
    expect(regular.filter(({ isStruck }) => !isStruck)).toEqual([]);
  });

  test.each([
    "device crashes tearing: append to outbox",
    "device fails after: append to outbox",
    "the scheme is masked",
    "the scheme is tagged",
    "the scheme is proved",
    "the scheme is paper",
    "a meter's clock steps",
    "a register's rise is accounted for",
    "send refuses: too_many_readings",
    "a reading ends excess",
    "a reading ends rejected",
    "a reading ends expired",
    "a replay is refused: already_released",
    "a replay is refused: expired",
    "a link is cut",
    "a frame is delayed",
    "a frame is repeated",
    "aggregator's clock jumps",
    "a device's folder is copied",
    "the aggregator is restored",
    "a loss is shown",
    "a forgotten chain wakes",
    "send refuses: outbox_full",
    "a round is published: late",
    "a round is published: pooled",
    "a reading ends held",
    "a reading ends set aside: revoked",
    "a reading ends set aside: too_many_segments",
    "a reading ends set aside: expired",
    "a reading ends set aside: retracted",
    "a reading ends in an unfinished round",
  ])("reach: %s", (event) => {
    expect(total.get(event)).toBeGreaterThan(0);
  });
});
