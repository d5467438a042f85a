import { LIMITS } from "@blindsum/core/limits";
import { sqliteDatabase } from "@blindsum/server/database/sqlite";
import { IN_MEMORY, Sqlite } from "@blindsum/server/sqlite";
import { Aggregator } from "../../packages/aggregator/src/aggregator.js";
import type { Settings } from "../../packages/aggregator/src/context.js";
import { SQLITE_MIGRATIONS } from "../../packages/aggregator/src/store/dialects.js";
import { backUp, mortalSqlite, withLatency } from "./database.js";
import { type KeyholderMachine, TOKENS } from "./keyholder-machine.js";
import { type Life, Machine } from "./machine.js";
import { dial, type End } from "./network.js";
import type { Witness } from "./witness.js";
import type { World } from "./world.js";

export class AggregatorMachine extends Machine {
  readonly sqlite = new Sqlite(IN_MEMORY, SQLITE_MIGRATIONS);
  readonly settings: Settings;
  /** Whether its limits on what a device may have open are so low that they are reached. */
  readonly isCramped: boolean;
  /** That of the latest life. */
  aggregator!: Aggregator;
  readonly #keyholder: KeyholderMachine;
  readonly #witness: Witness;
  #horizonBeforeRestore = Number.NEGATIVE_INFINITY;
  #backup: { putBack(): void; cursors: Map<string, number> } | undefined;

  constructor(world: World, witness: Witness, keyholder: KeyholderMachine) {
    super(world, "aggregator");
    const { dice } = world;
    this.#keyholder = keyholder;
    this.#witness = witness;
    this.sqlite.run("CREATE TEMP TABLE deleted_chains (id, next_number)");
    this.sqlite.run(`CREATE TEMP TRIGGER note_deleted AFTER DELETE ON chains
      BEGIN INSERT INTO deleted_chains VALUES (old.id, old.next_number); END`);
    this.isCramped = dice.chance(0.15);
    this.settings = {
      token: TOKENS.aggregator,
      graceMs: dice.pick([0, 100, 500]),
      holdMs: dice.pick([500, 2000]),
      maxSkewMs: 60_000,
      manual: false,
      maxOpenSegments: this.isCramped ? 2 : LIMITS.openSegmentsOfDevice,
      expectsSilent: true,
      insecure: world.stream.scheme.isInsecure,
    };
  }

  protected async boot(life: Life): Promise<void> {
    const { environment } = life;
    const database = withLatency(sqliteDatabase(mortalSqlite(this.sqlite, life), environment.now), life);
    const server = this.#keyholder;
    const settings = { ...this.settings, keepMs: this.world.chooseKeepMs() };
    this.aggregator = new Aggregator(environment, settings, database, () =>
      dial(life, server, (channel) => {
        this.#witness.watchLink(channel, this.sqlite);
        server.keyholder.acceptAggregator(channel);
      }),
    );
    await this.aggregator.start();
    life.listening = true;
  }

  accept(channel: End): void {
    this.#witness.watchDevice(channel, this.sqlite);
    this.aggregator.accept(channel);
  }

  async stop(): Promise<void> {
    const { life } = this;
    life.listening = false;
    await this.aggregator.stop();
    this.kill(life);
  }

  /** The next number of each chain. */
  cursors(): Map<string, number> {
    return new Map(this.sqlite.all<[string, number]>("SELECT id, next_number FROM chains"));
  }

  /** How far each chain had got when it was forgotten for its age. */
  forgottenCursors(): Map<string, number> {
    return new Map(this.sqlite.all<[string, number]>("SELECT id, max(next_number) FROM deleted_chains GROUP BY id"));
  }

  /** The latest that it has had, since a restore takes it back. */
  get horizon(): number {
    const [stored] = this.sqlite.one<[number | null]>("SELECT horizon FROM horizons") ?? [];
    return Math.max(this.#horizonBeforeRestore, stored ?? Number.NEGATIVE_INFINITY);
  }

  backUp(): void {
    this.#backup = { putBack: backUp(this.sqlite), cursors: this.cursors() };
  }

  restore(): void {
    if (!this.#backup) return;
    this.world.note("the aggregator is restored");
    this.kill();
    this.#horizonBeforeRestore = this.horizon;
    const [deleted = 0] = this.sqlite.one<[number]>("SELECT count(*) FROM deleted_chains") ?? [];
    this.#backup.putBack();
    // Putting back deletes every chain, but forgets none.
    this.sqlite.run("DELETE FROM deleted_chains WHERE rowid > ?", [deleted]);
    this.#witness.restored(this.#backup.cursors);
  }
}
