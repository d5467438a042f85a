// What a field type must say. Its file says all of it, and nothing else asks a field for its type.
import { z } from "zod";
import { BlindsumError, messageOf, quote } from "../../errors.js";
import { parseDuration } from "../../support/text.js";
import type { Figures } from "./figures.js";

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

/** What a cell of a file or a message holds. The encoder has the last word on what is made of it. */
export type CellForm =
  /** In the file's own spelling of numbers. */
  | { readonly form: "number" }
  /** A list of those, which is given whole or not at all. */
  | { readonly form: "numbers" }
  /** A word, or a number that stands for one. */
  | { readonly form: "word" }
  /** Text as it is, or a list in JSON. */
  | { readonly form: "text" }
  /** One of these, however it is capitalised. */
  | { readonly form: "choice"; readonly values: readonly string[] };

/** What the proved scheme shows of a value's sum lanes. */
export type Proof =
  /** Each is from 0 to `laneMax`. */
  | { readonly of: "numbers" }
  /** So is the first, and the other two are its square. */
  | { readonly of: "square" }
  /** The only one is 0 or 1. */
  | { readonly of: "flag" }
  /** Exactly one is 1, and the rest are 0. */
  | { readonly of: "choice" }
  /** `why` goes after the type's name in the refusal. */
  | { readonly of: "nothing"; readonly why: string };

export const ONE_DEVICE_CONTROLS: Proof = { of: "nothing", why: "whose total any one device controls" };

/** One field of one stream: how it is read, laid out in lanes, proved, read back, merged and shown. */
export interface Codec<Total extends object = object> {
  readonly cell: CellForm;
  readonly xorLanes: number;
  readonly sumLanes: number;
  /** The most that one reading adds to any sum lane. */
  readonly laneMax: number;
  /**
   * Writes a value into zeroed 32-bit words, two to a lane, low word first.
   * `xorAt` and `sumAt` are the words at which the field's lanes of each kind start.
   */
  encode(value: unknown, words: Uint32Array, xorAt: number, sumAt: number): void;
  /** Its XOR lanes are fresh random bytes wherever they are not zero, so two encodings of one value differ. */
  readonly isRandom?: boolean;
  readonly proof: Proof;
  /** Whether `tally.count` honest values can add up to this. */
  possible(tally: Tally): boolean;
  /** What is published, apart from the count. */
  total(tally: Tally): Omit<Total, "count">;
  /** Joins one byte of two rounds' XOR lanes for `running`. XOR unless given. Sum lanes are always added. */
  mergeByte?(a: number, b: number): number;
  /**
   * Undoes `total`, since a report merges published rounds: each sum lane, and then one part for all XOR lanes, if
   * there are any. Parts are stored, so a released type's never change.
   */
  briefOf(total: Total): readonly (bigint | number | string)[];
  /** Merges that last part into a report's XOR lanes. */
  mergeBrief?(xor: Uint8Array, part: number | string): void;
  readonly figures: Figures;
}

export interface FieldType<Shape extends z.ZodRawShape = z.ZodRawShape> {
  /** The type's own options, with their defaults. */
  readonly options: Shape;
  compile(options: z.output<z.ZodObject<Shape>>): Codec;
  /** Absent if each value is a reading by itself. */
  reduction?(options: z.output<z.ZodObject<Shape>>): ReductionRule;
}

/** Checks `compile` against `options`, then forgets the shape so that all types fit one table. */
export function fieldType<Shape extends z.ZodRawShape>(type: FieldType<Shape>): FieldType {
  return type as FieldType;
}

/** Ten years, which keeps every sum of a time and a duration exact. */
const LONGEST_MS = 3660 * 86_400_000;

/** A duration in a stream's definition. */
export function durationText(leastMs: number): z.ZodType<string> {
  return z.string().superRefine((text, context) => {
    try {
      const ms = parseDuration(text);
      if (ms < leastMs || ms > LONGEST_MS) context.addIssue(`choose one from ${leastMs}ms to 3660d`);
    } catch (error) {
      context.addIssue(messageOf(error));
    }
  });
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
