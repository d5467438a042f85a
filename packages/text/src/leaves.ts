// A field's total as a flat list, for formats that have no nesting. It follows from the field's figures alone.
import type { Figure, Figures } from "@blindsum/core/stream";

/** What a leaf is. All but the last three are figures in their own right; those follow from a sum or from buckets. */
export type LeafRole = "sum" | "count" | "truth" | "bits" | "value" | "mean" | "stddev" | "percentile";

/** One number or text that a total of the field may have. */
export interface Leaf {
  /** Its name in every format, such as "sum" or "counts". */
  label: string;
  /** Which one, where the label has several: a category's value, a bucket, a quantile or an index. */
  item?: string;
  role: LeafRole;
  /** The figure that it belongs to. */
  figure: Figure;
  /** Its key in a total, and its key within that. */
  path: readonly [string, (string | number)?];
}

export interface FilledLeaf extends Leaf {
  /** A sum is decimal text, with all its digits. */
  value: number | boolean | string;
}

const PERCENTILES = ["p50", "p90", "p99"];
const known = new WeakMap<Figures, readonly Leaf[]>();

export function leavesOf(figures: Figures): readonly Leaf[] {
  const leaves = known.get(figures) ?? figures.flatMap(leavesOfFigure);
  known.set(figures, leaves);
  return leaves;
}

function leavesOfFigure(figure: Figure): Leaf[] {
  const one = (role: LeafRole, label: string, key = label): Leaf => ({ label, role, figure, path: [key] });
  const listed = (leaf: Leaf, items: readonly string[]): Leaf[] =>
    items.map((item, index) => ({ ...leaf, item, path: [leaf.path[0], index] }));
  const named = (leaf: Leaf, items: readonly string[]): Leaf[] =>
    items.map((item) => ({ ...leaf, item, path: [leaf.path[0], item] }));
  switch (figure.kind) {
    case "sum":
      return [one("sum", "sum", "sumExact"), one("mean", "mean"), ...(figure.spread ? [one("stddev", "stddev")] : [])];
    case "sums": {
      const indexes = Array.from({ length: figure.length }, (_, index) => String(index));
      return [one("sum", "sum", "sumExact"), one("mean", "mean")].flatMap((leaf) => listed(leaf, indexes));
    }
    case "counts":
      // In the order of a total's JSON, which has whole numbers first.
      return named(one("count", figure.key), Object.keys(Object.fromEntries(figure.names.map((name) => [name, 0]))));
    case "buckets": {
      const buckets = [`below ${figure.edges[0]}`, ...figure.edges.map((edge) => `from ${edge}`)];
      return [...listed(one("count", figure.key), buckets), ...named(one("percentile", "quantiles"), PERCENTILES)];
    }
    default:
      return [one(figure.kind, figure.key)];
  }
}

/** Undefined where the total lacks it, as a withheld one does. */
export function valueAt(
  total: object | undefined,
  { path: [key, item] }: Pick<Leaf, "path">,
): FilledLeaf["value"] | undefined {
  const value = (total as Record<string, never> | undefined)?.[key];
  return item === undefined ? value : value?.[item];
}

export function leavesIn(figures: Figures, total: object | undefined): FilledLeaf[] {
  return leavesOf(figures).flatMap((leaf) => {
    const value = valueAt(total, leaf);
    return value === undefined ? [] : { ...leaf, value };
  });
}

/** Whether the field's sums are averaged over windows, and not added up. */
export function isLevel([figure]: Figures): boolean {
  return figure.kind === "sum" && figure.of === "level";
}

/** Goes after the field's name, where its sum is not that of its readings. */
export function headingNote([figure]: Figures): string {
  return figure.kind === "sum" && figure.of !== "readings" ? ` (${figure.of})` : "";
}
