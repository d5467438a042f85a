// What one field has counted and not yet sent, laid out in time so that it can be cut at the windows' edges.

/** An amount that belongs to the time from `from` to `to`. One that crosses an edge is spread evenly. */
export interface Stretch {
  from: number;
  to: number;
  amount: bigint;
  /** How much of that time samples vouch for. It is less only where stretches inside one window were joined. */
  coveredMs: number;
}

/** How much of a stretch lies before `edge`. Rounding down here makes the parts add up to the whole. */
export function amountBefore({ from, to, amount }: Stretch, edge: number): bigint {
  if (edge <= from) return 0n;
  if (edge >= to) return amount;
  return (amount * BigInt(edge - from)) / BigInt(to - from);
}

export function stretchOf(from: number, to: number, amount: bigint): Stretch {
  return { from, to, amount, coveredMs: to - from };
}

export class Timeline {
  /** In the order of their starts. */
  stretches: Stretch[];
  readonly #intervalMs: number;

  constructor(intervalMs: number, stretches: Stretch[] = []) {
    this.#intervalMs = intervalMs;
    this.stretches = stretches;
  }

  add(stretch: Stretch): void {
    const index = this.stretches.findLastIndex(({ from }) => from <= stretch.from);
    const before = this.stretches[index];
    const to = Math.max(before?.to ?? stretch.to, stretch.to);
    // Joining keeps the list short however often a sensor reports.
    if (before && to <= this.#startOf(before.from) + this.#intervalMs) {
      before.to = to;
      before.amount += stretch.amount;
      before.coveredMs += stretch.coveredMs;
    } else {
      this.stretches.splice(index + 1, 0, stretch);
    }
  }

  /** The earliest time from `notBefore` on that has anything, or Infinity. */
  firstFrom(notBefore: number): number {
    const first = this.stretches.find(({ to }) => to > notBefore);
    return first ? Math.max(notBefore, first.from) : Number.POSITIVE_INFINITY;
  }

  /** What lies in the window that begins at `start`. All that ends with that window is then forgotten. */
  take(start: number): { amount: bigint; coveredMs: number } {
    const end = start + this.#intervalMs;
    const taken = { amount: 0n, coveredMs: 0 };
    const later = this.stretches.findIndex(({ from }) => from >= end);
    const begun = this.stretches.splice(0, later < 0 ? this.stretches.length : later);
    for (const stretch of begun) {
      const overlapMs = Math.min(end, stretch.to) - Math.max(start, stretch.from);
      taken.amount += amountBefore(stretch, end) - amountBefore(stretch, start);
      taken.coveredMs += Math.max(0, Math.min(stretch.coveredMs, overlapMs));
    }
    this.stretches.unshift(...begun.filter(({ to }) => to > end));
    return taken;
  }

  #startOf(time: number): number {
    return Math.floor(time / this.#intervalMs) * this.#intervalMs;
  }
}
