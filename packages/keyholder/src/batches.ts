// Lets requests that arrive together share one turn, and so one commit.
import { BlindsumError } from "@blindsum/core/errors";
import type { Context } from "./context.js";

export interface Batched {
  /** A batch has each round once. */
  round: string;
  /** The part of a batch that it fills. One of 1 or more is alone in its batch. */
  share: number;
}

/** A refusal of one request, which the others of its batch do not share. Any other error fails them all. */
export type Outcome<Result> = Result | BlindsumError;

export function refusalOrThrow(error: unknown): BlindsumError {
  if (error instanceof BlindsumError) return error;
  throw error;
}

interface Batch<Request, Result> {
  requests: Request[];
  filled: number;
  outcomes: Promise<Outcome<Result>[]>;
}

export class Batches<Request extends Batched, Result> {
  readonly #context: Context;
  readonly #serve: (context: Context, requests: Request[]) => Promise<Outcome<Result>[]>;
  /** The newest batch, until its turn begins. */
  #open: Batch<Request, Result> | undefined;

  /** `serve` gives an outcome for each request, in their order. */
  constructor(context: Context, serve: (context: Context, requests: Request[]) => Promise<Outcome<Result>[]>) {
    this.#context = context;
    this.#serve = serve;
  }

  async ask(request: Request): Promise<Result> {
    const batch = this.#open && hasRoom(this.#open, request) ? this.#open : this.#begin();
    const index = batch.requests.push(request) - 1;
    batch.filled += request.share;
    const outcome = (await batch.outcomes)[index] as Outcome<Result>;
    if (outcome instanceof BlindsumError) throw outcome;
    return outcome;
  }

  #begin(): Batch<Request, Result> {
    const requests: Request[] = [];
    const outcomes = this.#context.turns.run(async () => {
      // Frames that have already arrived join in this pause.
      await this.#context.environment.breathe();
      if (this.#open?.requests === requests) this.#open = undefined;
      return this.#serve(this.#context, requests);
    });
    this.#open = { requests, filled: 0, outcomes };
    return this.#open;
  }
}

function hasRoom({ requests, filled }: Batch<Batched, unknown>, { round, share }: Batched): boolean {
  return filled + share <= 1 && requests.every((other) => other.round !== round);
}
