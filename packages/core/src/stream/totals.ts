// Reads fields' totals from a round's decrypted lanes, and merges them over rounds.
import { fromHex, toHex } from "../bytes.js";
import { deviationOf } from "../noise/scale.js";
import type { Tally } from "./fields/field.js";
import type { PlacedField } from "./layout.js";
import type { Stream } from "./stream.js";
import type { Totals } from "./types.js";

/** Tallies of the fields that may be published, by name. */
export type Tallies = Map<string, Tally>;

export interface Participation {
  readings: number;
  /** The readings of the `minDevices` − 1 busiest devices together. */
  busiestReadings: number;
}

/** Reads Θ, leaving out the fields to withhold. Gives undefined where the total is suspect. */
export function tallyFields(stream: Stream, theta: BigUint64Array, round: Participation): Tallies | undefined {
  const tallies: Tallies = new Map();
  for (const { name, codec, xorLane, countLane, sumLane } of stream.layout.fields) {
    const count = countLane < 0 ? round.readings : Number(theta[countLane]);
    // A withheld field is not examined: whether the round is suspect would tell something about it.
    if (countLane >= 0 && count <= round.busiestReadings) continue;
    const tally = {
      count,
      xor: new Uint8Array(theta.slice(xorLane, xorLane + codec.xorLanes).buffer),
      sums: listOf(theta.subarray(sumLane, sumLane + codec.sumLanes)),
    };
    if (count > round.readings || !codec.possible(tally)) return undefined;
    tallies.set(name, tally);
  }
  return tallies;
}

/** Three times as fast as spreading, which shows in a wide total. */
function listOf(lanes: BigUint64Array): bigint[] {
  const list = new Array<bigint>(lanes.length);
  for (let index = 0; index < lanes.length; index++) list[index] = lanes[index]!;
  return list;
}

/** A round's `values`: every field, withheld where it has no tally. */
export function roundTotals(stream: Stream, tallies: Tallies): Totals {
  return totalsOf(stream, stream.layout.fields, tallies);
}

/** A round's `running`: only the fields that have ever been published. */
export function runningTotals(stream: Stream, running: Tallies): Totals {
  const published = stream.layout.fields.filter(({ name }) => running.has(name));
  return totalsOf(stream, published, running);
}

function totalsOf(stream: Stream, fields: readonly PlacedField[], tallies: Tallies): Totals {
  const entries = fields.map((field) => {
    const tally = tallies.get(field.name);
    return [field.name, tally ? fieldTotal(stream, field, tally) : { withheld: true }];
  });
  return Object.fromEntries(entries);
}

export function fieldTotal(stream: Stream, field: PlacedField, tally: Tally): Totals[string] {
  const noise = tally.noisyRounds && { noise: deviationOf(stream.definition, field, tally.noisyRounds) };
  return { count: tally.count, ...field.codec.total(tally), ...noise } as Totals[string];
}

/** Sums are unbounded here, so `running` never wraps. */
export function mergeTallies(stream: Stream, running: Tallies, round: Tallies): Tallies {
  const merged = new Map(running);
  for (const { name, codec } of stream.layout.fields) {
    const before = running.get(name);
    const added = round.get(name);
    if (!added) continue;
    const mergeByte = codec.mergeByte ?? ((a: number, b: number): number => a ^ b);
    merged.set(name, {
      count: (before?.count ?? 0) + added.count,
      xor: added.xor.map((byte, index) => mergeByte(before?.xor[index] ?? 0, byte)),
      sums: added.sums.map((sum, index) => (before?.sums[index] ?? 0n) + sum),
      noisyRounds: added.noisyRounds && (before?.noisyRounds ?? 0) + added.noisyRounds,
    });
  }
  return merged;
}

type StoredTally = [name: string, count: number, xorHex: string, sums: string[], noisyRounds?: number];

export function storeTallies(tallies: Tallies): string {
  return JSON.stringify(
    [...tallies].map(([name, { count, xor, sums, noisyRounds }]): StoredTally => {
      const exact = [name, count, toHex(xor), sums.map(String)] satisfies StoredTally;
      return noisyRounds ? [...exact, noisyRounds] : exact;
    }),
  );
}

export function loadTallies(text: string): Tallies {
  const stored: StoredTally[] = JSON.parse(text);
  return new Map(
    stored.map(([name, count, xor, sums, noisyRounds]) => [
      name,
      { count, xor: fromHex(xor), sums: sums.map(BigInt), noisyRounds },
    ]),
  );
}
