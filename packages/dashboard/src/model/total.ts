// One field's total in a round or in a report's row, read into one form for every type.
import type { FieldDefinition, FieldKinds } from "@blindsum/core/stream";

export interface Total {
  /** The readings that had a value. 0 where nothing was published. */
  count: number;
  /** The rounds that withheld this field. */
  withheld: number;
  /** Sums by item, counts by value or bucket, a gauge's level, or 1 and 0 for true and false. */
  sums: readonly number[];
  /** The standard deviation of the noise in each of `sums`. */
  noise: number;
  /** The same for a mean, or a share. */
  meanNoise: number;
  /** A number's sum with every digit, and the mean and spread of its readings. */
  exact: string;
  mean: number;
  stddev: number;
  /** The windows that a gauge's level is the mean of, and the pooled rounds that are not in it. */
  level: { windows: number; leftOut: number } | undefined;
  /** Bit 0 comes first. */
  bits: string;
}

/** What a report adds to a gauge's total. */
interface Level {
  windows?: number;
  leftOut?: number;
  meanNoise?: number;
}

const ABSENT: Total = {
  count: 0,
  withheld: 0,
  sums: [],
  noise: 0,
  meanNoise: 0,
  exact: "",
  mean: 0,
  stddev: 0,
  level: undefined,
  bits: "",
};

export function readTotal(field: FieldDefinition, published: object | undefined): Total {
  if (!published) return ABSENT;
  if ("withheld" in published) return { ...ABSENT, withheld: 1 };
  const { count, noise = 0, meanNoise = noise / count } = published as Level & { count: number; noise?: number };
  return { ...ABSENT, count, noise, meanNoise, ...partsOf(field, published) };
}

function partsOf(field: FieldDefinition, published: object): Partial<Total> {
  const as = <Type extends keyof FieldKinds>(_: Type): FieldKinds[Type]["total"] & Level => published as never;
  switch (field.type) {
    case "counter":
    case "number": {
      const { sum, sumExact, mean, stddev = 0 } = as("number");
      return { sums: [sum], exact: sumExact, mean, stddev };
    }
    case "gauge": {
      const { sum, sumExact, mean, windows = 1, leftOut = 0 } = as("gauge");
      return { mean, level: { windows, leftOut }, ...(windows > 0 && { sums: [sum], exact: sumExact }) };
    }
    case "vector":
      return { sums: as(field.type).sum };
    case "histogram":
      return { sums: as(field.type).counts };
    case "category":
      return { sums: field.values.map((value) => as(field.type).counts[value] ?? 0) };
    case "flag":
      return { sums: [as(field.type).true] };
    case "any":
    case "all":
      return { sums: [Number(as(field.type).value)] };
    case "bits":
      return { bits: as(field.type).xor };
  }
}

/** The only sum of a number, a flag, `any` or `all`. */
export function sumOf({ sums }: Total): number {
  return sums[0] ?? 0;
}

/** How many bits are set from `from` up to, but not including, `to`. */
export function countBits({ bits }: Total, from: number, to: number): number {
  let set = 0;
  for (let bit = from; bit < to; bit++) if (bits[bit] === "1") set++;
  return set;
}

export function totalAt({ totals }: { totals: readonly Total[] }, field: number): Total {
  return totals[field] ?? ABSENT;
}
