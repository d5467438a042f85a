import { defineStream } from "@blindsum/core/stream";
import { fleetLevel, roundToNoise } from "@blindsum/text";
import { roundsAsCsv } from "@blindsum/text/csv";
import { describe, expect, test } from "vitest";
import { MINUTE, T0 } from "../../../test/support/system.js";
import { METERS, NOISY, NOISY_READING, roundMaker } from "../../dashboard/test/rounds.js";
import { RoundTable } from "../src/output/round-table.js";

const fleet = (power) => Array(3).fill({ energy: 2, power });
const pooledOver = (minutes) => ({ pooled: true, to: new Date(T0 + minutes * MINUTE).toISOString() });
const tableOf = (stream) => new RoundTable(defineStream(stream), { isNamed: false, withTotal: true });
const cellsIn = (text) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => line.split(/ {2,}/));

describe("a gauge", () => {
  test("is averaged over windows in the last row, across pages, where a counter is added", () => {
    const [make, table] = [roundMaker(METERS), tableOf(METERS)];
    const first = [0, 1, 2].map((minute) => make(T0 + minute * MINUTE, fleet(10)));
    const rest = [
      make(T0, fleet(5), { late: true }),
      make(T0, fleet(1), pooledOver(2)),
      make(T0, fleet(50), pooledOver(9)),
      make(T0 + 3 * MINUTE, fleet(50), { suspect: true }),
    ];
    const rows = cellsIn(table.render(first, false) + table.render(rest, true));
    expect(rows[0].slice(4)).toEqual(["energy (use)", "power (level)"]);
    expect(rows[1].slice(4)).toEqual(["6.000 (mean 2)", "30.0 (mean 10)"]);
    expect(rows.at(-3)[5]).toBe("50 per device");
    expect(rows.at(-1)).toEqual(["all", "36.000 (mean 2)", "36.00 (mean of 3 windows, without 1 pooled round)"]);
  });

  test("with only pooled rounds is given per device", () => {
    const text = tableOf(METERS).render([roundMaker(METERS)(T0, fleet(7), pooledOver(5))], true);
    expect(cellsIn(text).at(-1)[2]).toBe("7 per device");
  });

  test("has less noise over more windows", () => {
    const parts = [0, 1, 2, 3].map((from) => ({ from, to: from + 1, sum: 10, variance: 36 }));
    expect(fleetLevel(parts, 1)).toEqual({ mean: 10, noise: 3, windows: 4, leftOut: 0 });
  });
});

describe("noise", () => {
  const make = roundMaker(NOISY, () => -7n);
  const rounds = [0, 1, 2, 3].map((minute) => make(T0 + minute * MINUTE, Array(100).fill(NOISY_READING)));

  test("is in every cell of the table, under one note", () => {
    const table = tableOf(NOISY);
    const text = table.render(rounds.slice(0, 2), false) + table.render(rounds.slice(2), true);
    expect(text.match(/noise added for privacy \(ε = 1\)/g)).toHaveLength(1);
    expect(cellsIn(text)[2].slice(4)).toEqual([
      "90, 790 (each ± 170)",
      "1230 ± 420 (mean 12.3 ± 4.2)",
      "idle: -7, busy: 93 (each ± 17)",
      "-7 ± 8 of 100",
      "below 18: -7, from 18: -7, from 20: 93, from 22: -7 (each ± 17)",
      "90, 190, 290, 390, 490 (each ± 420)",
    ]);
    expect(cellsIn(text).at(-1)[2]).toBe("4940 ± 850 (mean 12.3 ± 2.1)");
  });

  test("has a column for each field in CSV, where a negative count stays a number", () => {
    const { header, row } = roundsAsCsv(defineStream(NOISY));
    const cells = row(rounds[0]).trim().split(",");
    const cellOf = (name) => cells[header.trim().split(",").indexOf(name)];
    for (const name of Object.keys(NOISY.fields)) {
      expect(Number(cellOf(`${name}.noise`))).toBe(rounds[0].values[name].noise);
    }
    expect([cellOf("open.true"), cellOf("mode.counts.idle")]).toEqual(["-7", "-7"]);
  });

  test.each([
    [1234.567, 14.14, 3, ["1235", "14"]],
    [1234.567, 0.996, 3, ["1234.6", "1.0"]],
    [-4, 1414, 3, ["0", "1400"]],
    [-0.04, 2.5, 3, ["0.0", "2.5"]],
    ["9007199254740993.001", 1e-40, 3, ["9007199254740993.001", "0.001"]],
    [3e21, 1.4e21, 0, ["3000000000000000000000", "1400000000000000000000"]],
  ])("rounds %s ± %s", (value, noise, decimals, expected) => {
    expect(roundToNoise(value, noise, decimals)).toEqual(expected);
  });
});

test.each([
  ["tag", "suspect: the total fails its tamper check"],
  ["range", "suspect: the fields' ranges rule out the total"],
  [undefined, "suspect: the fields' ranges rule out the total"],
])("a suspect round with reason %s says why", (reason, words) => {
  const round = roundMaker(METERS)(T0, fleet(1), { suspect: true, reason });
  expect(cellsIn(tableOf(METERS).render([round], false))[1].slice(4)).toEqual(["-", "-", words]);
});
