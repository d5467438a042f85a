// One device's counts while a batch is folded: its readings in each window, and those that went into no total.
import { LIMITS } from "@blindsum/core/limits";
import type { Stream } from "@blindsum/core/stream";
import { bisect } from "@blindsum/core/support";

/** The windows [from, to) each have so many readings. */
export interface Run {
  from: number;
  to: number;
  readings: number;
}

export interface Totals {
  /** How many runs are stored. */
  runs: number;
  excess: number;
  rejected: number;
  /** Rejections since an operator last let the device back in. */
  strikes: number;
}

export class DeviceCounts {
  readonly device: string;
  readonly stream: Stream;
  readonly maxReadings: number;
  readonly stored: Readonly<Totals>;
  readonly totals: Totals;
  /** In order. They are only those that hold or touch the batch's windows. */
  readonly storedRuns: readonly Run[];
  readonly #raised = new Map<number, number>();

  constructor(device: string, stream: Stream, stored: Totals, storedRuns: Run[]) {
    this.device = device;
    this.stream = stream;
    this.maxReadings = stream.definition.maxReadings ?? Number.MAX_SAFE_INTEGER;
    this.stored = stored;
    this.totals = { ...stored };
    this.storedRuns = storedRuns;
  }

  get isBlocked(): boolean {
    return this.totals.strikes >= LIMITS.rejectionsOfDevice;
  }

  roomIn(window: number): number {
    return this.maxReadings - this.#readingsIn(window);
  }

  raise(window: number, readings: number): void {
    this.#raised.set(window, this.#readingsIn(window) + readings);
  }

  noteExcess(readings: number): void {
    this.totals.excess += readings;
  }

  noteRejection(): void {
    this.totals.rejected++;
    this.totals.strikes++;
  }

  /** What `storedRuns` have become. Neighbours with equal counts are one run. */
  runs(): Run[] {
    const edges = new Set([
      ...this.storedRuns.flatMap(({ from, to }) => [from, to]),
      ...[...this.#raised.keys()].flatMap((window) => [window, window + 1]),
    ]);
    const runs: Run[] = [];
    let from: number | undefined;
    for (const to of [...edges].sort((a, b) => a - b)) {
      if (from !== undefined) append(runs, { from, to, readings: this.#readingsIn(from) });
      from = to;
    }
    return runs;
  }

  #readingsIn(window: number): number {
    const runs = this.storedRuns;
    const run = runs[bisect(runs.length, (index) => runs[index]!.to > window)];
    return this.#raised.get(window) ?? (run && run.from <= window ? run.readings : 0);
  }
}

function append(runs: Run[], run: Run): void {
  const last = runs.at(-1);
  if (last?.to === run.from && last.readings === run.readings) last.to = run.to;
  else if (run.readings > 0) runs.push(run);
}
