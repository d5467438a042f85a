// Takes the frames of streams with proofs: verifies their new readings with the keyholder, and only then folds them.
// Each stream has its own line and its own transactions, so no other stream waits for a verdict.
import { toHex } from "@blindsum/core/bytes";
import type { Frame } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import type { Context } from "../context.js";
import type { Intake, Sender } from "../folding/batch.js";
import { commitBatch } from "../folding/fold.js";
import type { Link } from "../link/link.js";
import { Loop } from "../loop.js";
import { Line, type Load } from "./line.js";
import { attachVerdicts } from "./verdicts.js";

/** Of one stream. The aggregator prepares or commits one while the keyholder judges the other. */
const BATCHES_AT_ONCE = 2;
/** New frames and a new link wake the loops, so this only has to be long. */
const IDLE_MS = 60_000;

export class VerifyQueue implements Intake {
  readonly #context: Context;
  readonly #link: Link;
  readonly #writer: string;
  readonly #load: Load;
  readonly #streams = new Map<Stream, { line: Line; loops: Loop[] }>();
  #stopped = false;

  constructor(context: Context, link: Link) {
    this.#context = context;
    this.#link = link;
    this.#load = { bytes: 0, gauge: context.metrics.unverifiedBytes };
    this.#writer = toHex(context.environment.random(8));
  }

  submit(sender: Sender, chain: string, frame: Frame): void {
    if (this.#stopped) return;
    const line = this.#streams.get(sender.stream)?.line ?? this.#open(sender.stream);
    line.add(sender, chain, frame);
  }

  forget(sender: Sender): void {
    this.#streams.get(sender.stream)?.line.forget(sender);
  }

  wake(): void {
    for (const { loops } of this.#streams.values()) for (const loop of loops) loop.wake();
  }

  /** Resolves once the batches under way are acknowledged or given up. The devices keep the rest. */
  async stop(): Promise<void> {
    this.#stopped = true;
    const streams = [...this.#streams.values()];
    await Promise.all(streams.flatMap(({ loops }) => loops.map((loop) => loop.stop())));
    for (const { line } of streams) line.forgetAll();
  }

  #open(stream: Stream): Line {
    const { environment } = this.#context;
    const loops = Array.from({ length: BATCHES_AT_ONCE }, () => new Loop(environment));
    const line = new Line(environment, stream, this.#load, () => {
      for (const loop of loops) loop.wake();
    });
    this.#streams.set(stream, { line, loops });
    for (const loop of loops) loop.start("verifying readings", () => this.#pass(stream, line));
    return line;
  }

  async #pass(stream: Stream, line: Line): Promise<number> {
    const context = this.#context;
    // Every socket that is ready gets read first, so that its frames share the message and the commit.
    await context.environment.breathe();
    const { calls } = this.#link;
    if (!calls) return IDLE_MS;
    const batch = line.nextBatch();
    if (batch.size === 0) return IDLE_MS;

    try {
      const verify = await context.catalogue.verifierOf(stream);
      const unjudged = await attachVerdicts(context, calls, stream, verify, batch);
      const outcomes = await commitBatch(context, batch, this.#writer);
      const unfinished = new Set(outcomes.flatMap(([sender, { kind }]) => (kind === "unverified" ? sender : [])));
      for (const [sender, turn] of batch) {
        const { device } = sender;
        if (!unfinished.has(sender)) line.pass(sender, turn);
        else if (line.putOff(sender) && unjudged.has(device)) {
          context.environment.log.warn({ device }, "the keyholder cannot judge a device's readings; they wait");
        }
      }
      return 0;
    } catch (error) {
      for (const sender of batch.keys()) line.putOff(sender);
      throw error;
    }
  }
}
