// A field's total as a flat list, for formats that have no nesting.
import type { Stream } from "@blindsum/core/stream";

export type Field = Stream["layout"]["fields"][number];

export interface Part {
  /** Its key in the total, such as "sum" or "counts". */
  label: string;
  /** Which one, where the label has several: a category's value, a bucket, a quantile or an index. */
  item?: string;
  /** A sum is decimal text, with all its digits. */
  value: number | boolean | string;
}

export function partsOf({ codec }: Field, total: object): Part[] {
  return Object.entries(total).flatMap(([key, value]): Part[] => {
    if (key === "sum") return [];
    const label = key === "sumExact" ? "sum" : key;
    if (typeof value !== "object") return [{ label, value }];
    const names = Array.isArray(value) ? codec.itemNames : undefined;
    return Object.entries<Part["value"]>(value).map(([item, value], index) => ({
      label,
      item: names?.[index] ?? item,
      value,
    }));
  });
}
