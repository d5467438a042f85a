// Lends out connections to PostgreSQL, replaces those that fail or fall silent, and tries their work again.

import { messageOf } from "@blindsum/core/errors";
import { backoffMs, type Environment, sleep } from "@blindsum/core/support";
import pg from "pg";
import { asConnectionFailure, ConnectionFailure, Session, type TransactionName } from "./postgres-session.js";
import { endTransaction, watchForSilence } from "./postgres-silence.js";

const CONNECTIONS = 8;
/** An attempt that began during a cut is never answered, so this is also how late its end can be noticed. */
const CONNECT_MS = 4000;
/** Even a statement that the server is at work on is given up after this long. */
const STATEMENT_MS = 120_000;
/** About six seconds in all, which rides out a restart. Callers that must succeed go on trying beyond it. */
const ATTEMPTS = 7;
/** SQLSTATE classes: connection lost, transaction rolled back (deadlock), out of connections, server stopping. */
const TRANSIENT_STATE = /^(08|40|53300|57P0|25P03)/;
const READ_ONLY_STATE = "25006";

const types = new pg.TypeOverrides();
// Every stored integer is a safe one; sums of lanes are bytes.
types.setTypeParser(pg.types.builtins.INT8, Number);
types.setTypeParser(pg.types.builtins.NUMERIC, Number);

type Work<T> = (session: Session) => Promise<T>;

export class Pool {
  readonly #environment: Environment;
  readonly #config: pg.ClientConfig;
  readonly #pool: pg.Pool;
  readonly #idle = new Set<pg.PoolClient>();
  /** Transactions whose connections were lost, and which the server may still have open. */
  readonly #orphans = new Set<TransactionName>();

  constructor(connectionString: string, environment: Environment) {
    this.#environment = environment;
    this.#config = { connectionString, types, keepAlive: true, application_name: "blindsum" };
    this.#pool = new pg.Pool({
      ...this.#config,
      max: CONNECTIONS,
      pipeline: true,
      connectionTimeoutMillis: CONNECT_MS,
      query_timeout: STATEMENT_MS,
    });
    // A broken connection also fails the statement that uses it next, which is where it is handled.
    this.#pool.on("error", () => {});
    this.#pool.on("connect", (client) => client.on("error", () => {}));
    this.#pool.on("release", (_, client) => this.#idle.add(client));
    this.#pool.on("acquire", (client) => this.#idle.delete(client));
    this.#pool.on("remove", (client) => this.#idle.delete(client));
  }

  /** Runs `work`, which must leave no transaction open, and again after a failure that may pass. */
  async retrying<T>(work: Work<T>, isWanted = (): boolean => true): Promise<T> {
    const environment = this.#environment;
    let patience = 1;
    for (let attempt = 1; ; attempt++) {
      let used: Session | undefined;
      try {
        return await this.once((session) => {
          used = session;
          return work(session);
        }, patience);
      } catch (error) {
        if (!isTransient(error) || attempt === ATTEMPTS || this.#pool.ending || !isWanted()) throw error;
        if (used?.wasCut) patience *= 2;
        environment.log.warn({ reason: messageOf(error), attempt }, "retrying a database transaction");
        await sleep(environment, backoffMs(environment, attempt - 1));
      }
    }
  }

  async once<T>(work: Work<T>, patience = 1): Promise<T> {
    const client = await this.#pool.connect().catch((error) => Promise.reject(asConnectionFailure(error)));
    const session = new Session(client);
    const stopWatching = watchForSilence(session, this.#config, patience);
    try {
      for (const orphan of this.#orphans) {
        await endTransaction(session, orphan);
        this.#orphans.delete(orphan);
      }
      const result = await work(session);
      client.release();
      return result;
    } catch (error) {
      this.#discard(session, error);
      throw error;
    } finally {
      stopWatching();
    }
  }

  close(): Promise<void> {
    return this.#pool.end();
  }

  #discard(session: Session, error: unknown): void {
    if (error instanceof ConnectionFailure && session.transaction) this.#orphans.add(session.transaction);
    // The others most likely share its fate: they took the same path, or lead to the same former primary.
    if (session.wasCut || (error instanceof pg.DatabaseError && error.code === READ_ONLY_STATE)) {
      for (const client of this.#idle) client.connection.stream.destroy();
    }
    // Closing the connection rolls back whatever state it is in.
    session.client.release(true);
  }
}

function isTransient(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return TRANSIENT_STATE.test(error.code ?? "");
  return error instanceof ConnectionFailure;
}
