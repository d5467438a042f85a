// A total in words.
import type { FieldDefinition } from "@blindsum/core/stream";
import { printable } from "@blindsum/core/support";
import { countBits, sumOf, type Total } from "../model/total.js";
import { grouped, noisy, noisyPercent, percent, plural, rounded, whole } from "./format.js";

export interface Summary {
  /** Short enough for a table's cell. */
  figure: string;
  detail: string;
  /** Stands in for a detail that is too long to share a line with the figure. */
  brief?: string;
}

const SPELLED_OUT = { bits: 16, setBits: 8, items: 4 };
/** A mean is finer than its readings, by at most so many decimals. */
const MEAN_DECIMALS = 3;

export function summarise(field: FieldDefinition, total: Total): Summary {
  const { count, sums } = total;
  if (count === 0) return { figure: total.withheld ? "withheld" : "–", detail: "no total" };
  const readings = plural(count, "reading");
  switch (field.type) {
    case "number":
    case "counter": {
      const figure = sumText(total, field.decimals);
      const mean = `mean ${meanText(total, field)}`;
      if (field.type === "counter")
        return { figure, detail: `used in all; ${readings}, ${mean}`, brief: "used in all" };
      return { figure, detail: `sum of ${readings}, ${mean}`, brief: `sum, ${mean}` };
    }
    case "gauge":
      return summariseGauge(field, total);
    case "vector": {
      const noise = total.meanNoise;
      if (field.length <= SPELLED_OUT.items) {
        const means = sums.map((sum) => estimate(sum / count, noise, field.decimals).split(" ± "));
        const figure = means.map(([mean]) => mean).join(" · ") + (noise ? ` ± ${means[0]?.[1]}` : "");
        return { figure, detail: `means of ${readings}` };
      }
      const mean = sums.reduce((all, sum) => all + sum) / count / field.length;
      return {
        figure: estimate(mean, noise / Math.sqrt(field.length), field.decimals),
        detail: `mean of all ${whole(field.length)} items in ${readings}`,
        brief: "mean of all items",
      };
    }
    case "flag":
      return {
        figure: shareText(total, sumOf(total)),
        detail: `true in ${countText(total, sumOf(total))} of ${readings}`,
      };
    case "any":
    case "all": {
      const truth = sumOf(total) === 1;
      const [ifTrue, ifFalse] = field.type === "any" ? ["at least one", "none"] : ["all", "not all"];
      return {
        figure: String(truth),
        detail: `true in ${truth ? ifTrue : ifFalse} of ${readings}`,
        brief: `over ${readings}`,
      };
    }
    case "category":
      return summariseCategory(field.values, total);
    case "histogram": {
      // Noise can make a count negative.
      const counts = sums.map((inside) => Math.max(0, inside));
      const half = counts.reduce((all, inside) => all + inside) / 2;
      let below = 0;
      const median = counts.findIndex((inside) => {
        below += inside;
        return below >= half;
      });
      const detail = `${total.noise ? "seems to hold" : "holds"} the median of ${readings}`;
      return { figure: bucketsName(field.edges, median, median + 1), detail };
    }
    case "bits":
      return summariseBits(field.width, total);
  }
}

export function sumText(total: Total, decimals = 0): string {
  return total.noise ? noisy(total.exact, total.noise, decimals) : grouped(total.exact);
}

export function meanText(total: Total, { spread, decimals }: { spread?: boolean; decimals?: number }): string {
  const mean = estimate(total.mean, total.meanNoise, decimals);
  return spread ? `${mean} ± ${rounded(total.stddev)}` : mean;
}

/** `count` is the sum of so many of the total's counts, each with noise of its own. */
export function countText(total: Total, count: number, items = 1): string {
  return total.noise ? noisy(count, Math.sqrt(items) * total.noise) : whole(count);
}

export function shareText(total: Total, count: number, items = 1): string {
  const share = count / total.count;
  return total.noise ? noisyPercent(share, Math.sqrt(items) * total.meanNoise) : percent(share);
}

function estimate(mean: number, noise: number, decimals = 0): string {
  return noise ? noisy(mean, noise, decimals + MEAN_DECIMALS) : rounded(mean);
}

function summariseGauge(field: { decimals?: number }, total: Total): Summary {
  const { level } = total;
  const each = meanText(total, field);
  if (level?.windows === 0) {
    return { figure: `${each} per device`, detail: `mean level in ${plural(total.count, "reading")}` };
  }
  if (!level || (level.windows === 1 && level.leftOut === 0)) {
    return { figure: sumText(total, field.decimals), detail: `level of the fleet, ${each} per device` };
  }
  const without = level.leftOut > 0 ? `, without ${plural(level.leftOut, "pooled round")}` : "";
  return {
    figure: estimate(sumOf(total), total.noise, field.decimals),
    detail: `mean level of the fleet over ${plural(level.windows, "window")}${without}`,
  };
}

/** Names the buckets from `first` up to, but not including, `end`. */
export function bucketsName(edges: readonly number[], first: number, end: number): string {
  if (first === 0) return `below ${edges[end - 1]}`;
  return end > edges.length ? `${edges[first - 1]} and up` : `${edges[first - 1]} to ${edges[end - 1]}`;
}

function summariseCategory(values: readonly (string | number)[], total: Total): Summary {
  const { sums, count } = total;
  const most = sums.reduce((highest, sum) => Math.max(highest, sum));
  const tied = sums.indexOf(most) !== sums.lastIndexOf(most);
  return {
    figure: printable(String(values[sums.indexOf(most)])) + (tied ? " (tied)" : ""),
    detail: `${total.noise ? "seems " : ""}most common: ${countText(total, most)} of ${plural(count, "reading")}`,
    brief: `in ${shareText(total, most)} of readings`,
  };
}

function summariseBits(width: number, total: Total): Summary {
  const set = countBits(total, 0, width);
  const of = `XOR of ${plural(total.count, "reading")}`;
  if (width <= SPELLED_OUT.bits) {
    return { figure: total.bits, detail: of };
  }
  const first: number[] = [];
  for (let bit = 0; first.length < Math.min(set, SPELLED_OUT.setBits); bit++)
    if (total.bits[bit] === "1") first.push(bit);
  const which = set > 0 ? `: ${set === 1 ? "bit" : "bits"} ${first.join(", ")}${set > first.length ? ", …" : ""}` : "";
  return { figure: `${whole(set)} of ${whole(width)} set`, detail: of + which, brief: of };
}

/** The field's type, with its size where it has one. */
export function typeText(field: FieldDefinition): string {
  if (field.type === "bits") return plural(field.width, "bit");
  return field.type === "vector" ? `vector of ${whole(field.length)}` : field.type;
}
