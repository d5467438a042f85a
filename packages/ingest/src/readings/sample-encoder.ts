/** Checks the samples of counters and gauges. A register is not bounded by `max`, so the stream's encoder will not do. */
import { Reduction } from "@blindsum/client/internal";
import type { Stream } from "@blindsum/core/stream";

/** Stands in for `Encoder`. Its lanes are never sent. Fingerprints are made of them, so their layout is a stored format. */
export class SampleEncoder {
  /** Two lanes for each field: whether the last row has a sample of it, and that sample, rounded. */
  readonly plaintext: BigUint64Array;
  readonly #reduction: Reduction;
  readonly #names: readonly string[];

  constructor(stream: Stream) {
    this.#reduction = new Reduction(stream, undefined, () => {});
    this.#names = stream.layout.fields.map(({ name }) => name);
    this.plaintext = new BigUint64Array(2 * this.#names.length);
  }

  /** Returns false for a row with no sample at all. */
  encode(values: Readonly<Record<string, unknown>>): boolean {
    const samples = this.#reduction.parse(values);
    for (const [index, name] of this.#names.entries()) {
      this.plaintext[2 * index] = samples.has(name) ? 1n : 0n;
      this.plaintext[2 * index + 1] = samples.get(name) ?? 0n;
    }
    return samples.size > 0;
  }
}
