// Keeps a connection to the keyholder, and the aggregator's copy of its devices up to date.
import type { ErrorCode } from "@blindsum/core/errors";
import { BlindsumError, hasCode, messageOf } from "@blindsum/core/errors";
import { backoffMs, Serial } from "@blindsum/core/support";
import type { Dial } from "@blindsum/core/wire";
import { PROTOCOL } from "@blindsum/core/wire";
import { storeCauseOf } from "@blindsum/server";
import type { Context } from "../context.js";
import { Loop } from "../loop.js";
import { LinkCalls } from "./calls.js";
import { reconcile } from "./recover.js";
import { Sync, type SyncEvents } from "./sync.js";

/** How soon a revocation or a new stream arrives. */
const SYNC_MS = 1000;
/** Back-off stops at about three seconds: there are few aggregators, and rounds wait meanwhile. */
const MAX_DOUBLINGS = 5;
/** These mean a mistake in the set-up, which waiting will not mend. They stop a start, and later make a node unready. */
const MISCONFIGURED: ErrorCode[] = [
  "bad_token",
  "wrong_keyholder",
  "wrong_address",
  "tls_failed",
  "unsupported_protocol",
];

export interface LinkEvents extends SyncEvents {
  onLinked(): void;
}

export function keyholderUnreachable(): BlindsumError {
  return new BlindsumError(
    "keyholder_unreachable",
    "the aggregator cannot reach its keyholder; start it, and try again",
  );
}

export class Link {
  readonly #context: Context;
  readonly #dial: Dial;
  readonly #events: LinkEvents;
  readonly #loop: Loop;
  readonly #syncs = new Serial();
  readonly #loggedCodes = new Set<string>();
  #connection: LinkCalls | undefined;
  /** Set once the connection is authenticated and reconciled. */
  #sync: Sync | undefined;
  #queuedSync: Promise<void> | undefined;
  #failures = 0;
  #lastFailure: unknown;

  constructor(context: Context, dial: Dial, events: LinkEvents) {
    this.#context = context;
    this.#dial = dial;
    this.#events = events;
    this.#loop = new Loop(context.environment);
  }

  /** The connection, while it is fit for use. */
  get calls(): LinkCalls | undefined {
    return this.#sync && this.#connection?.isOpen ? this.#connection : undefined;
  }

  /** Why there is no link, unless this aggregator's own store is the cause. */
  get fault(): BlindsumError | undefined {
    const cause = this.#lastFailure;
    if (this.calls || storeCauseOf(cause)) return undefined;
    const effect = "so nothing is published, no device can enrol, and proved readings wait";
    if (!hasCode(cause, ...MISCONFIGURED)) {
      return new BlindsumError("keyholder_unreachable", `no link to the keyholder, ${effect}: ${messageOf(cause)}`);
    }
    return new BlindsumError(
      cause.code,
      `the link to the keyholder is wrong, ${effect}: ${cause.message} (a new keyholder cannot decrypt what these ` +
        "devices send; if the old one was replaced, restore its folder from a backup)",
    );
  }

  /** Waits for one attempt, so that a restored store learns the ledger before it folds, if it can. */
  async start(): Promise<void> {
    try {
      await this.#connect();
    } catch (error) {
      if (hasCode(error, ...MISCONFIGURED)) throw error;
      this.#noteFailure(error);
    }
    this.#loop.start("the link", () => this.#pass());
  }

  /** If there is no link, dials now. */
  wake(): void {
    this.#loop.wake();
  }

  async stop(): Promise<void> {
    const stopped = this.#loop.stop();
    this.#connection?.end(new BlindsumError("closed", "the aggregator is stopping"));
    await stopped;
    await this.#syncs.run(() => {});
  }

  /** Resolves once all that the keyholder had at the call is here. Callers share one request. */
  syncNow(): Promise<void> {
    // Devices wait on this, and must not take a code that the keyholder chose for the aggregator's verdict on them.
    return this.#catchUp().catch((error) => {
      throw error instanceof BlindsumError ? keyholderUnreachable() : error;
    });
  }

  #catchUp(): Promise<void> {
    this.#queuedSync ??= this.#syncs.run(async () => {
      this.#queuedSync = undefined;
      if (!this.calls) throw keyholderUnreachable();
      await this.#sync!.catchUp();
    });
    return this.#queuedSync;
  }

  async #pass(): Promise<number> {
    try {
      await (this.calls ? this.#catchUp() : this.#connect());
      return SYNC_MS;
    } catch (error) {
      this.#noteFailure(error);
      return backoffMs(this.#context.environment, Math.min(this.#failures, MAX_DOUBLINGS));
    }
  }

  async #connect(): Promise<void> {
    const context = this.#context;
    const { token } = context.settings;
    const calls = new LinkCalls(context.environment, this.#dial());
    this.#sync = undefined;
    this.#connection = calls;
    const sync = new Sync(context, calls, this.#events);
    try {
      const { keyholder } = await calls.call({ type: "link", protocol: PROTOCOL, token }, "linked");
      await reconcile(context, calls, keyholder);
      await sync.start();
    } catch (error) {
      calls.end(new BlindsumError("closed", messageOf(error)));
      throw error;
    }
    this.#sync = sync;
    this.#failures = 0;
    context.metrics.linked.set(1);
    context.environment.log.info({}, "linked to the keyholder");
    void calls.ended.then((reason) => {
      this.#lastFailure = reason;
      // A token that has been revoked may have been replaced here already.
      if (token !== context.settings.token && reason.code === "bad_token") this.wake();
      context.metrics.linked.set(0);
      context.metrics.keyholderFailing.set(0);
    });
    this.#events.onLinked();
  }

  #noteFailure(error: unknown): void {
    this.#lastFailure = error;
    const { log } = this.#context.environment;
    const facts = { code: (error as BlindsumError).code, reason: messageOf(error) };
    // An outage logs once for each cause at first, and then about once a minute.
    if (this.#failures % 25 === 0) this.#loggedCodes.clear();
    const isNews = !this.#loggedCodes.has(facts.code);
    this.#loggedCodes.add(facts.code);
    this.#failures++;
    log[isNews ? "warn" : "debug"](
      facts,
      storeCauseOf(error)
        ? "cannot keep up with the keyholder while the database fails; rounds are kept"
        : "no link to the keyholder; rounds are kept until there is",
    );
  }
}
