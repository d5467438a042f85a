// Decides when to seal. It polls the store and sets no timer for a window, so no jump of the clock can skip one.
// A pass looks at all streams together, and only at those that have something open.
import { Serial } from "@blindsum/core/support";
import type { Context } from "../context.js";
import { Loop } from "../loop.js";
import { LIVE } from "../store/schema.js";
import { liveWindows, streamsIn } from "../store/windows.js";
import { relieveCrowding } from "./crowding.js";
import { sortWindows } from "./holding.js";
import { Pool } from "./pool.js";
import { type Flush, sealAll, sealDue } from "./seal.js";

const PASS_MS = 200;
const MANUAL_PASS_MS = 1000;
const LONGEST_REST_MS = 5000;
/** A pass reads the live segments of windows that may be due. Resting this many times as long keeps that to a tenth of the time. */
const REST_FACTOR = 10;
/** Only a thorough pass does what costs in proportion to the devices or groups that have something held. */
const PASSES_BETWEEN_THOROUGH = 10;

export class Sealer {
  readonly #context: Context;
  readonly #onSealed: () => void;
  readonly #loop: Loop;
  readonly #turns = new Serial();
  readonly #pool: Pool;
  #passes = 0;
  /** Whether the last pass left segments unsorted. */
  #behind = false;
  #hasPooled = false;

  constructor(context: Context, onSealed: () => void) {
    this.#context = context;
    this.#onSealed = onSealed;
    this.#pool = new Pool(context);
    this.#loop = new Loop(context.environment);
  }

  start(): void {
    this.#loop.start("sealing", () => this.#pass());
  }

  stop(): Promise<void> {
    return this.#loop.stop();
  }

  /** Returns how many rounds it sealed, or undefined while another node is sealing. */
  seal(flush?: Flush): Promise<number | undefined> {
    const context = this.#context;
    return this.#turns.run(() =>
      context.database.unlessTaken("seal", async () => {
        this.#behind = false;
        const rounds = await (flush ? sealAll(context, flush, this.#onSealed) : this.#tend());
        if (rounds > 0) context.census.noteSealed();
        return rounds;
      }),
    );
  }

  /** A manual aggregator only sorts, which keeps its counts cheap. */
  async #tend(): Promise<number> {
    const context = this.#context;
    const { catalogue, database, settings } = context;
    const isThorough = this.#passes++ % PASSES_BETWEEN_THOROUGH === 0;
    if (isThorough) await catalogue.refresh();
    const live = await database.read(async (sql) =>
      liveWindows(sql, catalogue.among(await streamsIn(sql, LIVE)), settings),
    );
    const rounds = settings.manual ? 0 : await sealDue(context, live, this.#onSealed);
    const sorted = await sortWindows(context, live, isThorough);
    this.#behind = !sorted.isDone;
    if (settings.manual) return 0;

    const pooled = isThorough || sorted.madePoolable || this.#hasPooled ? await this.#pool.seal(this.#onSealed) : 0;
    this.#hasPooled = pooled > 0;
    if (isThorough) await relieveCrowding(context);
    if (isThorough) await context.census.takeIfDue();
    return rounds + pooled;
  }

  async #pass(): Promise<number> {
    const { environment, settings } = this.#context;
    const started = environment.now();
    if ((await this.seal()) || (this.#behind && !settings.manual)) return PASS_MS;
    const rest = Math.max(settings.manual ? MANUAL_PASS_MS : PASS_MS, REST_FACTOR * (environment.now() - started));
    return Math.min(LONGEST_REST_MS, rest);
  }
}
