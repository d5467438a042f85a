// Tells a connection that was cut in silence from a statement that takes long. Both look the same from the socket, so
// it asks the server, over a new connection, whether the transaction is at work.

import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { microsecondsOf, type Session, type TransactionName } from "./postgres-session.js";

/** Silence is counted in ticks, not by the clock, so that time which this process spent busy does not count. */
const TICK_MS = 250;
const QUIET_MS = 1500;
/** No progress shows while a statement travels to the server, so it is given time to, at a megabyte a second. */
const BYTES_IN_MS = 1000;
const INQUIRY_MS = 3000;

const IS_NAMED = `pid = $1 AND ${microsecondsOf("xact_start")} = $2`;
/** A process that waits for its client, while the client waits for it, is cut off. An untracked one may be at work. */
const IS_AT_WORK = `SELECT 1 FROM pg_stat_activity
  WHERE (${IS_NAMED} AND state = 'active' AND wait_event_type IS DISTINCT FROM 'Client')
     OR (pid = $1 AND state = 'disabled')`;

/**
 * Cuts the session if it falls silent, until the returned function is called.
 * `patience` multiplies every wait, for work that was cut before and may only be on a slow link.
 */
export function watchForSilence(session: Session, config: pg.ClientConfig, patience: number): () => void {
  let watching = true;
  let heardBytes = session.socket.bytesRead;
  let quietMs = 0;
  const isQuiet = (): boolean => watching && session.isWaiting && session.socket.bytesRead === heardBytes;

  const timer = setTimeout(async () => {
    quietMs = isQuiet() ? quietMs + TICK_MS : 0;
    heardBytes = session.socket.bytesRead;
    if (quietMs >= patience * (QUIET_MS + session.unansweredBytes / BYTES_IN_MS)) {
      quietMs = 0;
      // BEGIN takes no time, so there is nothing to ask about a transaction that has no name yet.
      if (!session.transaction || !(await mayBeAtWork(session.transaction, config, patience * INQUIRY_MS))) {
        // The statement may have ended just now, with its answer on the way.
        await sleep(TICK_MS);
        if (isQuiet()) return session.cut();
      }
    }
    if (watching) timer.refresh();
  }, TICK_MS).unref();

  return () => {
    watching = false;
    clearTimeout(timer);
  };
}

async function mayBeAtWork(name: TransactionName, config: pg.ClientConfig, waitMs: number): Promise<boolean> {
  let client: pg.Client | undefined;
  let connected = false;
  try {
    client = new pg.Client({ ...config, connectionTimeoutMillis: waitMs, query_timeout: waitMs });
    await client.on("error", () => {}).connect();
    connected = true;
    return (await client.query(IS_AT_WORK, name)).rows.length > 0;
  } catch (error) {
    // A server or pooler that is out of connections is there, and has said nothing against the transaction.
    return connected || error instanceof pg.DatabaseError;
  } finally {
    void client?.end();
  }
}

/** The server has not noticed the cut, and would keep the transaction's locks from its own next attempt. */
export async function endTransaction(session: Session, name: TransactionName): Promise<void> {
  try {
    await session.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${IS_NAMED}`, name);
  } catch (error) {
    // Where that is not permitted, the server's own limit on idle transactions frees them.
    if (!(error instanceof pg.DatabaseError)) throw error;
  }
}
