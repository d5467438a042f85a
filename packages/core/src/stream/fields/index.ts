// The list of field types.
import { type BitsKind, bits } from "./bits.js";
import { type CategoryKind, category } from "./category.js";
import { type CounterKind, counter } from "./counter.js";
import type { Codec, FieldType, ReductionRule } from "./field.js";
import { type FlagKind, flag } from "./flag.js";
import { type GaugeKind, gauge } from "./gauge.js";
import { type HistogramKind, histogram } from "./histogram.js";
import { type NumberKind, number } from "./number.js";
import { type VectorKind, vector } from "./vector.js";
import { all, any, type WitnessKind } from "./witness.js";

/** For each field type: its definition, a value and a total, as TypeScript sees them. */
export interface FieldKinds<Field = unknown> {
  all: WitnessKind<"all">;
  any: WitnessKind<"any">;
  bits: BitsKind;
  category: CategoryKind<Field>;
  counter: CounterKind;
  flag: FlagKind;
  gauge: GaugeKind;
  histogram: HistogramKind;
  number: NumberKind;
  vector: VectorKind;
}

export type FieldDefinition = FieldKinds[keyof FieldKinds]["definition"];

export const FIELD_TYPES: Record<keyof FieldKinds, FieldType> = {
  all,
  any,
  bits,
  category,
  counter,
  flag,
  gauge,
  histogram,
  number,
  vector,
};

/** Whether a device takes samples of this field, and makes one reading of them for each window. */
export function isSampled({ type }: FieldDefinition): boolean {
  return FIELD_TYPES[type].reduction !== undefined;
}

/** `definition` has its defaults written out. */
export function codecOf(definition: FieldDefinition): Codec & { readonly reduction?: ReductionRule } {
  const type = FIELD_TYPES[definition.type];
  return { ...type.compile({ ...definition }), reduction: type.reduction?.({ ...definition }) };
}
