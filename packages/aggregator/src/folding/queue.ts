// Gathers the frames that need no verifying, so that many share one commit.
import { toHex } from "@blindsum/core/bytes";
import { messageOf } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import type { Frame } from "@blindsum/core/round";
import { backoffMs, Signal } from "@blindsum/core/support";
import type { Context } from "../context.js";
import { type Batch, type Intake, SENDER_BYTES, type Sender, weightOf } from "./batch.js";
import { commitBatch } from "./fold.js";

interface Inbox {
  frames: Map<string, Frame[]>;
  weight: number;
}

/**
 * A commit costs as much as some dozens of readings. So it waits for more devices while more keep coming, and this long
 * at most. It looks after a millisecond for each device in the last commit, so that a few devices hardly wait.
 */
const GATHER_MS = 100;
const FIRST_LOOK_MS = { least: 2, most: 50 };

/** Folds the frames that have arrived in one transaction, and only then lets them be acknowledged. */
export class FoldQueue implements Intake {
  readonly #context: Context;
  readonly #writer: string;
  readonly #paused = new Set<Sender>();
  readonly #stopping = new Signal();
  readonly #hurry = new Signal();
  /** Those in the last commit. One of them that sends again is streaming, and waiting would slow it. */
  #last = new Set<Sender>();
  #isAwaited = false;
  #next = new Map<Sender, Inbox>();
  #uncommittedBytes = 0;
  #running: Promise<void> | undefined;
  #stopped = false;

  constructor(context: Context) {
    this.#context = context;
    this.#writer = toHex(context.environment.random(8));
  }

  submit(sender: Sender, chain: string, frame: Frame): void {
    if (this.#stopped) return;
    let inbox = this.#next.get(sender);
    if (!inbox) {
      inbox = { frames: new Map(), weight: 0 };
      this.#next.set(sender, inbox);
      if (this.#last.has(sender)) this.#stopGathering();
    }
    const frames = inbox.frames.get(chain);
    if (frames) frames.push(frame);
    else inbox.frames.set(chain, [frame]);

    const weight = weightOf(frame);
    inbox.weight += weight;
    this.#uncommittedBytes += weight;
    if (inbox.weight > SENDER_BYTES || this.#uncommittedBytes > LIMITS.uncommittedBytes) {
      sender.pause();
      this.#paused.add(sender);
      this.#stopGathering();
    }
    this.#running ??= this.#run();
  }

  /** Takes no more frames, and resolves once those already taken are acknowledged or given up. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#stopping.notify();
    this.#stopGathering();
    await this.#running;
  }

  async #run(): Promise<void> {
    while (this.#next.size > 0) {
      await this.#gather();
      const batch = this.#next;
      this.#next = new Map();
      this.#last = new Set(batch.keys());
      this.#isAwaited = this.#stopped;
      await this.#commit(batch);
      for (const { weight } of batch.values()) this.#uncommittedBytes -= weight;
      for (const sender of this.#paused) sender.resume();
      this.#paused.clear();
    }
    this.#running = undefined;
  }

  async #gather(): Promise<void> {
    const { environment } = this.#context;
    let stepMs = Math.min(Math.max(this.#last.size, FIRST_LOOK_MS.least), FIRST_LOOK_MS.most);
    for (
      let leftMs = GATHER_MS, senders = 0;
      leftMs > 0 && senders < this.#next.size && !this.#isAwaited;
      stepMs *= 2
    ) {
      senders = this.#next.size;
      await this.#hurry.nextWithin(environment, Math.min(stepMs, leftMs));
      leftMs -= stepMs;
      // Timers run before sockets are read.
      if (senders === this.#next.size) await environment.breathe();
    }
    // Every socket that is ready gets read first, so that its frames share the commit.
    await environment.breathe();
  }

  #stopGathering(): void {
    this.#isAwaited = true;
    this.#hurry.notify();
  }

  async #commit(batch: Batch): Promise<void> {
    const { environment } = this.#context;
    for (let failures = 0; ; failures++) {
      try {
        await commitBatch(this.#context, batch, this.#writer);
        return;
      } catch (error) {
        environment.log.error(
          { reason: messageOf(error) },
          "cannot commit readings; none is acknowledged until it can",
        );
        if (this.#stopped) return;
        await this.#stopping.nextWithin(environment, backoffMs(environment, Math.min(failures, 4)));
      }
    }
  }
}
