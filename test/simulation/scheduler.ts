import { setImmediate } from "node:timers/promises";
import { bisect } from "@blindsum/core/support";

interface Event {
  at: number;
  /** Gone once it is cancelled. */
  task: (() => void) | undefined;
}

/** Simulated time. Events run one at a time, and all the promises that one settles run before the next. */
export class Scheduler {
  /** In Unix milliseconds. */
  now: number;
  /** Waits until an event has had all its effects. */
  settle: () => Promise<void> = () => setImmediate();
  readonly #leaps: { from: number; to: number }[] = [];
  /** The soonest is last. Those of the same moment run in the order they were added. */
  readonly #events: Event[] = [];

  constructor(now: number) {
    this.now = now;
  }

  /** Returns a function that cancels the task. */
  after(ms: number, task: () => void): () => void {
    const event: Event = { at: this.now + Math.max(0, Math.round(ms)), task };
    const place = bisect(this.#events.length, (index) => this.#events[index]!.at <= event.at);
    this.#events.splice(place, 0, event);
    return () => {
      event.task = undefined;
    };
  }

  /** Moves all clocks on while every machine stands still, so a day costs nothing. */
  leap(ms: number): void {
    this.#leaps.push({ from: this.now, to: this.now + ms });
    this.now += ms;
    for (const event of this.#events) event.at += ms;
  }

  /** The first moment from this one on that was not leapt over. */
  runningFrom(at: number): number {
    return this.#leaps.find(({ from, to }) => from < at && at < to)?.to ?? at;
  }

  async runFor(ms: number, isOver: () => unknown): Promise<void> {
    const end = this.now + ms;
    for (let next = this.#events.at(-1); next && next.at <= end && !isOver(); next = this.#events.at(-1)) {
      const { at, task } = next;
      this.#events.pop();
      this.now = at;
      if (!task) continue;
      task();
      await this.settle();
    }
    this.now = end;
  }
}
