// Waits between attempts at a receiver that is down, and tells the user without filling the log.
import { setTimeout } from "node:timers/promises";
import { backoffMs } from "@blindsum/core/support";
import { systemEnvironment } from "@blindsum/node";
import type { OutputContext } from "./output.js";

const RETELL_MS = 10 * 60_000;

export class Outage {
  readonly #context: OutputContext;
  readonly #receiver: string;
  #failures = 0;
  #toldAt: number | undefined;

  constructor(context: OutputContext, receiver: string) {
    this.#context = context;
    this.#receiver = receiver;
  }

  /** Resolves when it is time to try again, and throws if the delivery ends first. */
  async wait(problem: string, leastMs = 0): Promise<void> {
    const { log, signal } = this.#context;
    signal.throwIfAborted();
    // One failure is often just an idle connection that the other end has closed.
    const isNews =
      this.#toldAt === undefined ? this.#failures > 0 || leastMs > 0 : performance.now() - this.#toldAt >= RETELL_MS;
    if (isNews) {
      log.warn({ code: "delivery_failed" }, `${problem} (it keeps trying, and rounds wait at the keyholder)`);
      this.#toldAt = performance.now();
    }
    await setTimeout(Math.max(leastMs, backoffMs(systemEnvironment(), ++this.#failures)), undefined, { signal });
  }

  end(): void {
    if (this.#toldAt !== undefined) this.#context.log.info({}, `${this.#receiver} is back`);
    this.#failures = 0;
    this.#toldAt = undefined;
  }
}
