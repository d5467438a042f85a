// Registers that fall and come back, or are in the wrong unit. The device is restarted after every sample.
import { describe, expect, test } from "vitest";
import { meterOf } from "./meter-of.js";

const steps = (from, step, count) => Array.from({ length: count }, (_, index) => from + index * step);
const repeat = (value, count) => steps(value, 0, count);

describe.each(["recorded", "live"])("%s", (mode) => {
  /** Windows are half an hour long, and have `samplesInWindow` samples each. */
  function play(options, registers, samplesInWindow = 1) {
    const meter = meterOf({ x: { type: "counter", ...options } }, { interval: "30m" });
    const rows = registers.map((x, index) => [(30 * index) / samplesInWindow, { x }]);
    if (mode === "recorded") return meter.record(rows);
    for (const [minute, values] of rows) {
      meter.add(minute, values);
      meter.tick(minute);
    }
    meter.tick(rows.at(-1)[0] + 30 * 40);
    return meter;
  }
  const DAILY = { max: 1000, resets: true };
  const MORNING = steps(0, 10, 11);

  test.each([
    ["reads 0 twice", DAILY, [...MORNING, 0, 0, 130, 140], 140],
    ["reads 0 twice while it is idle", DAILY, [...MORNING, 0, 0, 100, 100], 100],
    ["reads 0 twice on a day of large steps", DAILY, [0, 300, 0, 0, 310], 310],
    ["reads 0 for ten hours", DAILY, [...MORNING, ...repeat(0, 20), 300], 300],
    ["reads 0 twice, and its max is tight", { max: 12, resets: true }, [...MORNING, 0, 0, ...steps(130, 10, 4)], 160],
    ["reads nearly 0 twice", DAILY, [...MORNING, 1, 1, 100, 110], 110],
    ["reads 0 twice on each of two days", DAILY, [...MORNING, 0, 0, 130, ...MORNING, 0, 0, 120], 250],
    ["resets, and loses a part", DAILY, [...MORNING, 60, 65, 130, ...steps(140, 10, 8)], 210],
    ["loses a part", { max: 1000 }, [5000, 5010, ...steps(4920, 5, 6), 5080, 5090], 90],
    ["loses a part for so long that it passes its old level", { max: 1000 }, [500, ...steps(450, 5, 30), 700], 200],
    ["loses a part that is over max", { max: 20 }, [5000, ...steps(3005, 5, 9), ...steps(5100, 10, 4)], 130],
    ["loses two parts, which return together", { max: 1000 }, [900, ...steps(800, 5, 5), ...steps(500, 5, 5), 990], 90],
    [
      "loses two parts, which return in turn",
      { max: 1000 },
      [900, ...steps(800, 5, 5), ...steps(500, 5, 5), 630, 990],
      90,
    ],
  ])("the way back is no use when a register %s", (_, options, registers, total) => {
    const meter = play(options, registers);
    expect([meter.total() + meter.unsent(), meter.events.includes("returned")]).toEqual([total, true]);
  });

  test.each([
    ["climbs past yesterday's total", DAILY, [...MORNING, ...steps(0, 10, 20)], 290],
    ["is used once a day", DAILY, [0, 30, 30, ...repeat(0, 14), 30, 30, ...repeat(0, 14), 30], 90],
    ["starts the night with more than all of yesterday", DAILY, [0, 700, 0, 0, 15, 0, 0, 700], 1415],
    ["is replaced, and spikes later", { max: 20 }, [100, ...steps(0, 5, 40), 500, 200, 205], 205],
  ])("no fall is undone when a register %s", (_, options, registers, total) => {
    const meter = play(options, registers);
    expect(meter.total()).toBe(total);
    expect(meter.events.filter((event) => /return/i.test(event))).toEqual([]);
  });

  test("a step that may be use or a return counts, and is told of", () => {
    const meter = play(DAILY, [0, 30, ...repeat(0, 14), 40]);
    expect([meter.total(), meter.events.at(-1)]).toEqual([70, "mayHaveReturned"]);
  });

  const KWH = { max: 10, decimals: 3 };
  const inKwh = (from, count) => steps(from, 150, count).map((wh) => (wh / 1000).toFixed(3));
  const last = (meter) => meter.sent.at(-1)?.window ?? -1;

  test.each([1, 30])("a register in Wh from the start is stopped, with %i samples in a window", (samples) => {
    const meter = play(KWH, steps(731_000, 150 / samples, 20 * samples), samples);
    expect(last(meter)).toBeLessThan(3);
    expect([meter.events.at(-1), meter.unsent()]).toEqual(["overMax", 0]);
  });

  test.each([10, 10_000])("a register that changes to Wh is named and stopped until it changes back: max %i", (max) => {
    const registers = [...inKwh(731_000, 5), ...steps(731_750, 150, 60), ...inKwh(740_750, 5)];
    const meter = play({ ...KWH, max }, registers);
    expect(meter.total()).toBeCloseTo(1.2);
    expect(meter.events).toEqual(expect.arrayContaining(["thousandfold", max === 10 ? "overMax" : "rescaled"]));
    expect(meter.sent.filter(({ window }) => window > 8 && window < 65)).toEqual([]);
  });

  test.each([
    ["from Wh to kWh", { max: 1000, decimals: 3 }, [...steps(731_000, 150, 3), ...inKwh(731_450, 5)]],
    ["to Wh within its max", { max: 10_000, decimals: 3 }, [...inKwh(7000, 3), 7450, 7600]],
  ])("a change %s is named", (_, options, registers) => {
    expect(play(options, registers).events).toContain("thousandfold");
  });

  test("a monthly register that happens to start again at a thousandth is not", () => {
    expect(play({ ...KWH, resets: true }, [299, 300, 0.3, 0.5]).events).toEqual(["doubtful", "reset"]);
  });

  test.each([
    ["bursts to nine times its max", [...steps(0, 9, 11), ...steps(90, 0.1, 200)], 109.9],
    ["is at its max for good", steps(0, 1, 301), 300],
    ["is a fifth over its max for five windows", [...steps(0, 1.2, 51), ...repeat(60, 50)], 60],
  ])("a register that %s loses nothing", (_, registers, total) => {
    const meter = play(KWH, registers, 10);
    expect(meter.total()).toBeCloseTo(total);
    expect(meter.events).toEqual([]);
  });

  test("a stopped field goes on after a day of rising within max, and idle days do not count", () => {
    const meter = play(KWH, [...steps(0, 50, 5), ...repeat(200, 100), ...steps(201, 1, 60)]);
    expect([meter.sent.find(({ window }) => window > 3).window, meter.total()]).toEqual([152, 12]);
  });
});

test("the other fields go on while one is stopped", () => {
  const counter = { type: "counter", max: 10 };
  const rows = steps(0, 1, 10).map((minute) => [minute, { x: 1000 * minute, y: minute }]);
  const { sent } = meterOf({ x: counter, y: counter }).record(rows, false);
  expect(sent.map(({ values }) => values)).toEqual(repeat(0, 9).map(() => ({ y: "1" })));
});
