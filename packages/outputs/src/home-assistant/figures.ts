// What the rounds of one group have come to. Home Assistant dates a state by its arrival and cannot add a late round
// to an earlier one, so that is done here.
import type { Round, Stream } from "@blindsum/core/stream";
import { formatDecimal } from "@blindsum/core/support";
import { z } from "zod";
import { type Part, partsOf } from "../parts.js";

/** Decimal text, by `keyOf`. */
const amounts = z.record(z.string(), z.string().regex(/^-?\d+(\.\d+)?$/));
export type Amounts = z.infer<typeof amounts>;

export const figures = z.strictObject({
  stream: z.string(),
  /** Without one, `newest` is of the devices that have no group, and `total` is of the whole stream. */
  group: z.string().optional(),
  total: amounts.optional(),
  /** Of a whole stream: the round from which its groups' totals count, if earlier ones were passed over. */
  since: z.int().optional(),
  /** Of a whole stream: its stored rounds have not all been read yet, so what comes is history. */
  isBehind: z.literal(true).optional(),
  newest: z.strictObject({ from: z.number(), amounts }).optional(),
});
export type Figures = z.infer<typeof figures>;

/** A longer list would flood Home Assistant with sensors. */
export const MOST_ITEMS = 64; // limit on totals: items of a field in Home Assistant -> it gets no sensors
const ADDING_LABELS = ["count", "sum", "true", "counts", "value"];

export const READINGS: string = JSON.stringify(["readings"]);

export function keyOf(field: string, { label, item }: Omit<Part, "value">): string {
  return JSON.stringify(item === undefined ? [field, label] : [field, label, item]);
}

/** The parts that add up across rounds. A withheld field has none, nor has a suspect round. */
export function amountsOf({ layout }: Stream, totals: Round["values"]): Amounts {
  const entries = layout.fields
    .filter(({ codec }) => codec.sumLanes <= MOST_ITEMS)
    .flatMap((field) =>
      partsOf(field, totals[field.name] ?? {})
        .filter(({ label }) => ADDING_LABELS.includes(label))
        .map(({ value, ...part }) => {
          // One round is enough to make `any` true or `all` false, so those rounds are counted.
          const amount = typeof value === "boolean" ? Number(value === (field.definition.type === "any")) : value;
          return [keyOf(field.name, part), String(amount)];
        }),
    );
  return Object.fromEntries(entries);
}

/** A pooled round has no one window, and a late one of an earlier window is no longer news. */
export function newestAfter(newest: Figures["newest"], round: Round, values: Amounts): Figures["newest"] {
  const from = Date.parse(round.from);
  const amounts = { ...values, [READINGS]: String(round.readings) };
  if (round.pooled) return newest;
  if (!round.late) return !newest || from > newest.from ? { from, amounts } : newest;
  if (from !== newest?.from) return newest;
  // What the first round did not publish stays unknown, since the late devices alone would pass for the fleet.
  const known = Object.entries(amounts).filter(([key]) => key in newest.amounts);
  return { from, amounts: add(newest.amounts, Object.fromEntries(known)) };
}

export function add(before: Amounts, more: Amounts): Amounts {
  const unitsOf = (text = "0"): bigint => BigInt(text.replace(".", ""));
  const sums = Object.entries(more).map(([key, text]) => {
    // A field's sums all have its number of decimals.
    const decimals = text.split(".")[1]?.length ?? 0;
    return [key, formatDecimal(unitsOf(before[key]) + unitsOf(text), decimals)];
  });
  return { ...before, ...Object.fromEntries(sums) };
}
