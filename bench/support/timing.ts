import { keysOf, recordOf } from "./records.js";

/** What one turn of a contender measured. */
export type Sample<Figure extends string = string> = Record<Figure, number>;

type Medians<Contenders extends Record<string, () => Promise<Sample>>> = {
  [Name in keyof Contenders]: Awaited<ReturnType<Contenders[Name]>>;
};

export interface Trials {
  trials: number;
  warmUps?: number;
}

export function sumOf(numbers: number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}

export function median(numbers: number[]): number {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

/** By nearest rank. */
export function percentile(numbers: number[], percent: number): number {
  return numbers.toSorted((a, b) => a - b)[Math.ceil((numbers.length * percent) / 100) - 1]!;
}

/** The median of each figure over several samples. */
function medians<Figure extends string>(samples: Sample<Figure>[]): Sample<Figure> {
  return recordOf(keysOf(samples[0]!), (key) => median(samples.map((sample) => sample[key])));
}

/**
 * Moves fresh inputs to the old generation, which takes two collections, so that nobody pays for copying them.
 * A full collection would also throw away compiled code, and undo the warm-up.
 */
export function settleHeap(): void {
  collectGarbage({ type: "minor" });
  collectGarbage({ type: "minor" });
}

export function collectGarbage(options?: { type: "minor" }): void {
  if (!globalThis.gc) throw new Error("a section must run under --expose-gc");
  // Even an undefined argument would ask for a minor collection.
  if (options) globalThis.gc(options);
  else globalThis.gc();
}

/** Returns the milliseconds taken, and the result. */
export async function timed<Result>(work: () => Result | Promise<Result>): Promise<[number, Result]> {
  const started = performance.now();
  const pending = work();
  const result = pending instanceof Promise ? await pending : pending;
  return [performance.now() - started, result];
}

/**
 * Gives each contender one turn in every trial, starting with another each time, so that drift falls on all alike.
 * A contender returns an object of figures; the result has their medians under its name.
 */
export async function interleave<Contenders extends Record<string, () => Promise<Sample>>>(
  contenders: Contenders,
  { trials, warmUps = 1 }: Trials,
): Promise<Medians<Contenders>> {
  const entries = Object.entries(contenders).map(([name, measure]) => ({ name, measure, samples: [] as Sample[] }));
  for (let trial = 0; trial < warmUps + trials; trial++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const { measure, samples } = entries[(trial + turn) % entries.length]!;
      const sample = await measure();
      if (trial >= warmUps) samples.push(sample);
    }
  }
  return Object.fromEntries(entries.map(({ name, samples }) => [name, medians(samples)])) as Medians<Contenders>;
}

export async function repeat<Figure extends string>(
  sample: () => Promise<Sample<Figure>>,
  options: Trials,
): Promise<Sample<Figure>> {
  return (await interleave({ sample }, options)).sample;
}

/** Maps with at most `limit` calls under way. */
export async function mapLimited<Item, Result>(
  items: readonly Item[],
  limit: number,
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results = new Array<Result>(items.length);
  let next = 0;
  const worker = async () => {
    for (let index = next++; index < items.length; index = next++) results[index] = await work(items[index]!, index);
  };
  await Promise.all(Array.from({ length: limit }, worker));
  return results;
}
