// Keeps one answer of the keyholder's fresh: one question at a time, and only the newest is ever answered.
import { Refusal } from "./request.js";

export interface Question<Reply> {
  ask(signal: AbortSignal): Promise<Reply>;
  onAnswer(answer: Reply): void;
  /** Unless it is a refusal, the question is asked again. */
  onFailure(error: Error): void;
}

/** Rounds may come thousands a second. */
const REST = { leastMs: 250, afterFailureMs: 2000 };
/** A connection can die without a sign. */
const ANSWER_MS = 60_000;

export class Refresher<Reply> {
  readonly #question: Question<Reply>;
  readonly #restFactor: number;
  /** Set while asking, and during the rest that follows. */
  #turn: AbortController | undefined;
  #timer: number | undefined;
  #stale = false;

  /** It rests `restFactor` times as long as an answer took, so that a page cannot keep the keyholder busy. */
  constructor(question: Question<Reply>, restFactor = 3) {
    this.#restFactor = restFactor;
    this.#question = question;
  }

  /** The question has changed: drops the one under way, and asks at once. */
  now(): void {
    this.stop();
    this.#turn = new AbortController();
    this.#timer = window.setTimeout(() => this.now(), ANSWER_MS);
    this.#ask(this.#turn.signal);
  }

  /** The answer may have changed: asks again after the rest. */
  soon(): void {
    if (this.#turn) this.#stale = true;
    else this.now();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#turn?.abort();
    this.#turn = undefined;
    this.#stale = false;
  }

  #ask(signal: AbortSignal): void {
    const startedAt = performance.now();
    this.#question.ask(signal).then(
      (answer) => {
        if (signal.aborted) return;
        this.#rest(signal, Math.max(REST.leastMs, this.#restFactor * (performance.now() - startedAt)));
        this.#question.onAnswer(answer);
      },
      (error: Error) => {
        if (signal.aborted) return;
        this.#stale ||= !(error instanceof Refusal);
        this.#rest(signal, REST.afterFailureMs);
        this.#question.onFailure(error);
      },
    );
  }

  #rest(signal: AbortSignal, restMs: number): void {
    const wake = (): void => {
      if (signal.aborted) return;
      this.#turn = undefined;
      if (this.#stale) this.now();
    };
    clearTimeout(this.#timer);
    // Through an animation frame, so that a hidden tab asks nothing.
    this.#timer = window.setTimeout(() => requestAnimationFrame(wake), restMs);
  }
}
