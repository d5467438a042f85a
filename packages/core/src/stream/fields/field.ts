import type { z } from "zod";
import { BlindsumError, quote } from "../../errors.js";

export interface CommonOptions {
  /** A reading without this field is an error. The field then needs no count and is never withheld. */
  readonly required?: boolean;
}

/** One field's decrypted lanes, over one round or several. */
export interface Tally {
  count: number;
  xor: Uint8Array;
  sums: bigint[];
  /** How many rounds have added noise to the sums. */
  noisyRounds?: number | undefined;
}

/** How a device turns a field's samples into one value for each window: how much they rose, or their mean over time. */
export type ReductionRule = {
  readonly decimals: number;
  readonly maxGap: string | undefined;
  /** Checks a sample, and rounds it to steps of 10^−decimals. */
  unitsOf(value: unknown): bigint;
} & ({ readonly to: "mean" } | { readonly to: "rise"; readonly max: number; readonly resets: boolean });

/** How one field of one stream is laid out in lanes, and read back. */
export interface Codec {
  readonly xorLanes: number;
  readonly sumLanes: number;
  /** The most that one reading adds to any sum lane. */
  readonly laneMax: number;
  /** Absent if each value is a reading by itself. */
  readonly reduction?: ReductionRule;
  /**
   * Writes a value into zeroed 32-bit words, two to a lane, low word first.
   * `xorAt` and `sumAt` are the words at which the field's lanes of each kind start.
   */
  encode(value: unknown, words: Uint32Array, xorAt: number, sumAt: number): void;
  /** Whether `tally.count` honest values can add up to this. */
  possible(tally: Tally): boolean;
  /** What is published, apart from the count. */
  total(tally: Tally): object;
  /** Names for the items of a list in the total, where their numbers would say little. */
  readonly itemNames?: readonly string[];
  /** Joins one byte of two rounds' XOR lanes for `running`. XOR unless given. */
  mergeByte?(a: number, b: number): number;
}

export interface FieldType<Shape extends z.ZodRawShape = z.ZodRawShape> {
  /** The type's own options, with their defaults. */
  readonly options: Shape;
  compile(options: z.output<z.ZodObject<Shape>>): Codec;
}

/** Checks `compile` against `options`, then forgets the shape so that all types fit one table. */
export function fieldType<Shape extends z.ZodRawShape>(type: FieldType<Shape>): FieldType {
  return type as FieldType;
}

export function badValue(value: unknown, problem: string): BlindsumError {
  return new BlindsumError("bad_value", `${quote(value)} ${problem}`);
}

export function badOptions(problem: string): BlindsumError {
  return new BlindsumError("bad_stream", problem);
}

/** Stores a whole number below 2^53 in the lane that starts at word `at`. */
export function writeLane(words: Uint32Array, at: number, value: number): void {
  words[at] = value;
  words[at + 1] = value / 2 ** 32;
}

/** For fields in which each reading adds 1 to exactly one lane. */
export function lanesAddUpToCount(tally: Tally): boolean {
  return tally.sums.reduce((all, lane) => all + lane, 0n) === BigInt(tally.count);
}
