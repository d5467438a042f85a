// Whose turn it is to write to the store. A large round is written in slices, with pauses in which pings are answered,
// so its transaction is open while other requests run. Whatever writes, or reads the ledger or the accepted rounds,
// therefore takes a turn here.
import { Serial } from "@blindsum/core/support";
import type { Sqlite } from "@blindsum/server/sqlite";

/**
 * The keyholders that run in this process, by id. An admin function takes a turn with its own: to wait for the
 * database's lock instead would block the one thread that can release it.
 */
export const RUNNING_HERE: Map<string, Turns> = new Map();

export class Turns extends Serial {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    super();
    this.#database = database;
  }

  /** A transaction that may pause. Call it within a turn. */
  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#database.begin();
    try {
      const result = await work();
      this.#database.commit();
      return result;
    } catch (error) {
      this.#database.rollBack();
      throw error;
    }
  }

  /** Tries whether the store takes commits, unless a commit under way is about to tell. */
  probe(): void {
    if (!this.#database.inTransaction) this.#database.probe();
  }
}
