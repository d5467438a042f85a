// Notices an aggregator that stays connected, but acknowledges nothing.

import type { Environment } from "@blindsum/core/support";

/** Far above a commit on a busy disk, and longer than a full frame takes at 80 kbit/s. */
const STALL_MS = 8000;

export class StallWatch {
  /** From the warning until the next acknowledgement, on whichever connection. */
  isStalled = false;
  readonly #environment: Environment;
  readonly #onStall: () => void;
  #isWaiting = false;
  #hasProgressed = false;
  #cancelTimer: (() => void) | undefined;

  constructor(environment: Environment, onStall: () => void) {
    this.#environment = environment;
    this.#onStall = onStall;
  }

  /** Frames are unacknowledged, or none is. A timer that is running is left alone, since this is called for each frame. */
  setWaiting(isWaiting: boolean): void {
    this.#isWaiting = isWaiting;
    if (!isWaiting || this.#cancelTimer || this.isStalled) return;
    this.#hasProgressed = false;
    this.#cancelTimer = this.#environment.after(STALL_MS, () => this.#check());
  }

  acknowledged(): void {
    this.#hasProgressed = true;
    if (this.isStalled)
      this.#environment.log.info({ code: "acknowledging" }, "the aggregator acknowledges readings again");
    this.isStalled = false;
  }

  stop(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  #check(): void {
    this.#cancelTimer = undefined;
    if (this.#hasProgressed || !this.#isWaiting) {
      this.setWaiting(this.#isWaiting);
      return;
    }
    this.isStalled = true;
    this.#environment.log.warn(
      { code: "not_acknowledging" },
      `the aggregator has acknowledged nothing for ${STALL_MS / 1000} s; unless the link is cut, its disk may be full, ` +
        "its database read-only or its keyholder away, so have its operator look at its status (readings wait in the outbox)",
    );
    this.#onStall();
  }
}
