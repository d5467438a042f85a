// A round's brief: what a report needs of it, as a flat list that parses many times faster than the round. It is made
// from the published round alone, so a round that an earlier release stored gives the same one. Briefs are stored, so
// their layout never changes.
import type { Round, Stream, Totals } from "@blindsum/core/stream";
import { roundDecimal } from "@blindsum/core/support";

export type Field = Stream["layout"]["fields"][number];

/** A whole number, as text where a double would not hold it. For `bits`, their digits. */
export type Part = number | string;

/**
 * Unless the round is suspect, each field's count follows, and then its parts: one for each sum lane, or one for all
 * its XOR lanes. A withheld field has a count of 0, and no parts.
 */
export type Brief = [
  number: number,
  firstWindow: number,
  windows: number,
  group: string,
  devices: number,
  readings: number,
  marks: number,
  ...fields: Part[],
];

export const FIRST_FIELD = 7;
export const MARKS = { late: 1, suspectRange: 2, suspectTag: 4 } as const;

export function briefOf({ intervalMs, layout }: Stream, round: Round): Brief {
  const [from, to] = [Date.parse(round.from) / intervalMs, Date.parse(round.to) / intervalMs];
  const suspicion = round.reason === "tag" ? MARKS.suspectTag : MARKS.suspectRange;
  const marks = (round.late ? MARKS.late : 0) | (round.suspect ? suspicion : 0);
  const brief: Brief = [round.round, from, to - from, round.group ?? "", round.devices, round.readings, marks];
  for (const field of round.suspect ? [] : layout.fields) {
    const total = round.values[field.name];
    if (!total || total.withheld) brief.push(0);
    else for (const part of [total.count, ...partsOf(field, total)]) brief.push(part);
  }
  return brief;
}

export function unitsOf(sumExact: string): bigint {
  return BigInt(sumExact.replace(".", ""));
}

/** Undoes the field's `total`. */
function partsOf({ definition }: Field, total: Exclude<Totals[string], { withheld: true }>): Part[] {
  if ("xor" in total) return [total.xor];
  if ("true" in total) return [total.true];
  // The random bytes of the witnesses are not published, and only whether there were any matters.
  if ("value" in total) return [Number(total.value === (definition.type === "any"))];
  if ("quantiles" in total) return total.counts;
  if ("counts" in total)
    return ("values" in definition ? definition.values : []).map((value) => total.counts[value] ?? 0);

  const { min = 0, decimals = 0 } = definition as { min?: number; decimals?: number };
  const count = BigInt(total.count);
  const least = (roundDecimal(String(min), decimals)?.units ?? 0n) * count;
  if (typeof total.sumExact !== "string") return total.sumExact.map((sum) => partOf(unitsOf(sum) - least));
  const steps = unitsOf(total.sumExact) - least;
  if (!("stddev" in total) || total.stddev === undefined) return [partOf(steps)];
  // The sum of squares is not published. This gives it exactly, or to the 15 digits that `stddev` itself has.
  const scatter = BigInt(Math.round((total.stddev * 10 ** decimals * total.count) ** 2));
  return [partOf(steps), partOf((scatter + steps ** 2n + count / 2n) / count), 0];
}

function partOf(whole: bigint): Part {
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : String(whole);
}
