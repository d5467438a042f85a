// A field's total as the text of a table's cell.

import type { FieldDefinition, Stream, Totals } from "@blindsum/core/stream";
import { counted } from "@blindsum/core/support";
import { type FleetLevel, roundToNoise } from "@blindsum/text";

export type Field = Stream["layout"]["fields"][number];
type Total = Totals[string] | undefined;

const SHOWN_BITS = 72;
const SHOWN_ITEMS = 8;
/** A mean is finer than its readings, by at most so many decimals. */
const MEAN_DECIMALS = 3;

export function headingOf({ name, definition: { type } }: Field): string {
  if (type === "counter") return `${name} (use)`;
  return type === "gauge" ? `${name} (level)` : name;
}

/** Goes before a table of the stream's totals. */
export function noiseNote({ definition: { noise } }: Stream): string {
  if (!noise) return "";
  return (
    `These totals have random noise added for privacy (ε = ${noise.epsilon}), so a count may be negative. ` +
    "± is its standard deviation.\n"
  );
}

/** Of one window, or of anything that adds up over time. */
export function totalCell({ definition, codec }: Field, total: Total): string {
  if (!total) return "-";
  if (total.withheld) return "withheld";
  const { noise } = total;
  const decimals = decimalsOf(definition);
  if ("xor" in total) return total.xor.length > SHOWN_BITS ? `${total.xor.slice(0, SHOWN_BITS)}…` : total.xor;
  if ("true" in total) return `${noise ? noisy(total.true, noise, 0) : total.true} of ${total.count}`;
  if ("value" in total) return String(total.value);
  if ("counts" in total) {
    const counts = Object.entries(total.counts);
    return list(
      counts.map(([item, count]) => [`${codec.itemNames?.[Number(item)] ?? item}: `, count]),
      noise,
      0,
    );
  }
  if (Array.isArray(total.sumExact)) {
    return list(
      total.sumExact.map((sum) => ["", sum]),
      noise,
      decimals,
    );
  }
  const sum = noise ? noisy(total.sumExact, noise, decimals) : total.sumExact;
  const mean = meanText(total.mean as number, (noise ?? 0) / total.count, decimals);
  const spread = "stddev" in total ? `, sd ${rounded(total.stddev!)}` : "";
  return `${sum} (mean ${mean}${spread})`;
}

/** Of a gauge over several windows. Where they give no level of the fleet, they still give that of one device. */
export function levelCell(field: Field, total: Total, level?: FleetLevel): string {
  if (!total || !("mean" in total)) return totalCell(field, total);
  const decimals = decimalsOf(field.definition);
  if (!level?.windows)
    return `${meanText(total.mean as number, (total.noise ?? 0) / total.count, decimals)} per device`;
  const without = level.leftOut > 0 ? `, without ${counted(level.leftOut, "pooled round")}` : "";
  const mean = level.noise ? meanText(level.mean, level.noise, decimals) : level.mean.toFixed(decimals + 1);
  return `${mean} (mean of ${counted(level.windows, "window")}${without})`;
}

function decimalsOf(definition: FieldDefinition): number {
  return ("decimals" in definition && definition.decimals) || 0;
}

function noisy(value: number | string, noise: number, decimals: number): string {
  return roundToNoise(value, noise, decimals).join(" ± ");
}

function meanText(mean: number, noise: number, decimals: number): string {
  return noise ? noisy(mean, noise, decimals + MEAN_DECIMALS) : String(rounded(mean));
}

function list(items: [label: string, value: number | string][], noise: number | undefined, decimals: number): string {
  const shown = items
    .slice(0, SHOWN_ITEMS)
    .map(([label, value]) => label + (noise ? roundToNoise(value, noise, decimals)[0] : value));
  const each = noise ? ` (each ± ${roundToNoise(0, noise, decimals)[1]})` : "";
  return shown.join(", ") + (items.length > SHOWN_ITEMS ? ", …" : "") + each;
}

function rounded(value: number): number {
  return Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4));
}
