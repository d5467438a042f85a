// What the devices measure. A reading has `values` for blindsum, and the same as whole `units` for everyone else.

import assert from "node:assert/strict";
import { core, type Stream, type Values } from "./product.js";
import { keysOf } from "./records.js";

export interface Reading {
  units: number[];
  values: Values;
}

export interface Workload {
  /** Numbers in a reading. */
  width: number;
  stream: Stream;
  draw(): Reading;
  /** The sums in a decrypted total. */
  unitsOf(totals: object): number[];
}

/** Every number fits in this many bits, once its decimal point is dropped. */
export const UNIT_BITS = 16;

const METER = {
  amps: { type: "number", min: 0, max: 100, decimals: 2, required: true },
  kwh: { type: "number", min: 0, max: 50, decimals: 3, required: true },
  volts: { type: "number", min: 0, max: 400, decimals: 1, required: true },
};

const drawUnits = ({ max, decimals }: { max: number; decimals: number }) =>
  Math.floor(Math.random() * (max * 10 ** decimals + 1));
const unitsOfText = (sumExact: string) => Number(sumExact.replace(".", ""));

/** A reading of the three numbers that changes no sum. */
export const ZEROS: Values = { amps: 0, kwh: 0, volts: 0 };

export function threeNumbers(
  interval = "1h",
  more: { scheme?: "masked" | "tagged" | "proved"; maxReadings?: number } = {},
): Workload {
  const fields = Object.values(METER);
  return {
    width: fields.length,
    stream: core.defineStream({ name: "meters", interval, ...more, fields: METER }),
    draw() {
      const units = fields.map(drawUnits);
      return { units, values: { amps: units[0]! / 100, kwh: units[1]! / 1000, volts: units[2]! / 10 } };
    },
    unitsOf: (totals: Record<keyof typeof METER, { sumExact: string }>) =>
      keysOf(METER).map((name) => unitsOfText(totals[name].sumExact)),
  };
}

export function vectorOf(length: number): Workload {
  const levels = { type: "vector", length, min: 0, max: 2 ** UNIT_BITS - 1, decimals: 0, required: true };
  return {
    width: length,
    stream: core.defineStream({ name: "spectra", interval: "1h", fields: { levels } }),
    draw() {
      const units = Array.from({ length }, () => drawUnits(levels));
      return { units, values: { levels: units } };
    },
    unitsOf: (totals: { levels: { sumExact: string[] } }) => totals.levels.sumExact.map(unitsOfText),
  };
}

export function drawMany(workload: Workload, count: number): Reading[] {
  return Array.from({ length: count }, () => workload.draw());
}

/** Hands out readings at random from a stock, where making each afresh would take longer than the measurement. */
export function stockOf(workload: Workload, size: number): () => Reading {
  const stock = drawMany(workload, size);
  return () => stock[Math.floor(Math.random() * size)]!;
}

/** A total kept in the clear. */
export class Tally {
  readings = 0;
  readonly sums: number[];

  constructor(width: number) {
    this.sums = new Array(width).fill(0);
  }

  static of(readings: Reading[]): Tally {
    const tally = new Tally(readings[0]!.units.length);
    for (const { units } of readings) tally.add(units);
    return tally;
  }

  add(units: number[], readings = 1): void {
    for (let index = 0; index < this.sums.length; index++) this.sums[index]! += units[index]!;
    this.readings += readings;
  }

  check(who: string, sums: number[], readings?: number): void {
    if (readings !== undefined) assert.equal(readings, this.readings, `${who} counted the wrong number of readings`);
    assert.deepEqual(sums, this.sums, `${who} gave a wrong total`);
  }
}
