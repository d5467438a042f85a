import type { Stream } from "@blindsum/core/stream";
import type { Dice } from "./dice.js";
import { Scheduler } from "./scheduler.js";
import type { Tally } from "./tally.js";

export const EPOCH = Date.UTC(2026, 2, 1, 8);
/** The message of every error that the simulation causes on purpose. */
export const INJECTED = "an injected failure";

export type Trace = (line: string) => void;
type Fault = "crash" | "failedWrite" | "cut" | "delay" | "repeat" | "retraction";

/** What all parts of one simulation share. */
export class World {
  readonly dice: Dice;
  readonly stream: Stream;
  readonly rates: Record<Fault, number>;
  /** Whether the servers may run with `keepMs`. */
  readonly hasHorizons: boolean;
  /** Whether a forgotten chain is made to send again, after the storm. */
  readonly wakesAChain: boolean;
  readonly scheduler = new Scheduler();
  /** Once set, no new fault happens. */
  healed = false;
  /** The first broken promise. It is noted and not thrown, since the code under test would catch it. */
  violation: string | undefined;
  readonly tally: Tally = new Map();
  readonly #trace: Trace | undefined;

  constructor(dice: Dice, stream: Stream, trace: Trace | undefined) {
    this.dice = dice;
    this.#trace = trace;
    this.stream = stream;
    this.hasHorizons = dice.chance(0.4);
    this.wakesAChain = this.hasHorizons && !stream.isSampled && dice.chance(0.3);
    // Each seed leaves some faults out, so that the rest get further than they would in a storm of all.
    this.rates = {
      crash: dice.pick([0, 0.1, 0.3, 0.4]),
      failedWrite: dice.pick([0, 0, 0.03, 0.15]),
      cut: dice.pick([0, 0.005, 0.03]),
      delay: dice.pick([0, 0.02, 0.1]),
      repeat: dice.pick([0, 0.02, 0.1]),
      retraction: dice.pick([0, 0, 0.7]),
    };
  }

  /** For one life of a server, so the flag also grows, shrinks and goes. */
  chooseKeepMs(): number | undefined {
    return this.hasHorizons ? this.dice.pick([undefined, 1, 1, 1000, 3000]) : undefined;
  }

  strikes(fault: Fault, weight = 1): boolean {
    return !this.healed && this.dice.chance(this.rates[fault] * weight);
  }

  note(event: string, detail: string | number = ""): void {
    this.tally.set(event, (this.tally.get(event) ?? 0) + 1);
    this.trace(`${event} ${detail}`);
  }

  trace(line: string): void {
    this.#trace?.(`${String(this.scheduler.now).padStart(6)} ms  ${line}`);
  }

  require(holds: unknown, promise: string): void {
    if (!holds) this.violation ??= `${promise} (at ${this.scheduler.now} ms)`;
  }
}
