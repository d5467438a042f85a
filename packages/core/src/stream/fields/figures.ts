// The kinds of figure that a total can show. Every output knows these, and none knows a field type. They are plain
// data, so that the keyholder can hand them to the dashboard. `key` is where a total has the figure.

/** A number that is shown as it is, and is not divided among readings or windows. */
export interface ValueFigure {
  readonly kind: "value";
  readonly key: string;
  /** What it is of its readings, such as "highest". */
  readonly meaning: string;
  /** How a late round changes it. */
  readonly joins: "sum" | "max" | "min";
}

/** `sum`, `sumExact` and `mean`. A level is not added up over time, and a use or a level is of a window. */
export interface SumFigure {
  readonly kind: "sum";
  readonly of: "readings" | "use" | "level";
  readonly decimals: number;
  /** It has `stddev` too. */
  readonly spread: boolean;
}

export type Figure =
  | ValueFigure
  | SumFigure
  /** `sum`, `sumExact` and `mean`, each a list. */
  | { readonly kind: "sums"; readonly length: number; readonly decimals: number }
  /** How many of the readings were true. */
  | { readonly kind: "count"; readonly key: string }
  /** An object that has, for each name, how many of the readings had it. */
  | { readonly kind: "counts"; readonly key: string; readonly names: readonly string[] }
  /** A list of how many readings fell below, between and above the edges, and `quantiles`. */
  | { readonly kind: "buckets"; readonly key: string; readonly edges: readonly number[] }
  /** True or false. One reading is enough to make it `witness`. */
  | { readonly kind: "truth"; readonly key: string; readonly witness: boolean }
  /** Text of 0 and 1, with bit 0 first. */
  | { readonly kind: "bits"; readonly key: string; readonly width: number };

/** The first is the total's headline, and chooses its picture. */
export type Figures = readonly [Figure, ...ValueFigure[]];
