// Readings that the aggregator acknowledged and will put in no total, and how a device hears of them.

import { counted, type Log } from "@blindsum/core/support";

const CAUSES = {
  rejected: "whose proof it refused; check that this device's folder and its blindsum are intact",
  excess: "over the stream's maxReadings for their window; send fewer, and from one copy of this device's folder only",
  expired: "for being older than the servers keep; send sooner, or check this device's clock and the input's times",
  outside:
    "for lying outside the time in which this device's readings count; check its clock and the input's times, or ask for an invite with `from`",
};

export type UncountedReason = keyof typeof CAUSES;
export type Uncounted = { [Reason in UncountedReason]?: number | undefined };
export const UNCOUNTED_REASONS = Object.keys(CAUSES) as UncountedReason[];

export function describeUncounted(reason: UncountedReason, readings: number): string {
  return `the aggregator has left out ${counted(readings, "reading")} from here ${CAUSES[reason]}`;
}

export class UncountedWatch {
  readonly #log: Log;
  /** By the acknowledgements of this run. */
  readonly #acknowledged = { rejected: 0, excess: 0, expired: 0, outside: 0 };
  readonly #told = { rejected: 0, excess: 0, expired: 0, outside: 0 };

  constructor(log: Log) {
    this.#log = log;
  }

  /** The first of each reason is logged at once. The rest wait for `tell`, since every acknowledgement may have some. */
  add(ack: Uncounted): void {
    for (const reason of UNCOUNTED_REASONS) {
      this.#acknowledged[reason] += ack[reason] ?? 0;
      if (this.#told[reason] === 0) this.#tellOf(reason, this.#acknowledged[reason]);
    }
  }

  /** The aggregator's own counts cover the device's whole life, but may have been restored from a backup. */
  totals(held: Uncounted): Uncounted {
    const totals: Uncounted = {};
    for (const reason of UNCOUNTED_REASONS) {
      const readings = Math.max(held[reason] ?? 0, this.#acknowledged[reason]);
      if (readings > 0) totals[reason] = readings;
    }
    return totals;
  }

  tell(held: Uncounted = {}): void {
    const totals = this.totals(held);
    for (const reason of UNCOUNTED_REASONS) this.#tellOf(reason, totals[reason] ?? 0);
  }

  #tellOf(reason: UncountedReason, readings: number): void {
    if (readings <= this.#told[reason]) return;
    this.#told[reason] = readings;
    this.#log.warn({ code: reason, readings }, describeUncounted(reason, readings));
  }
}
