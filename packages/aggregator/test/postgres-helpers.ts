import { systemEnvironment } from "@blindsum/node";
import pg from "pg";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from "vitest";
import { missingTool } from "../../../test/deploy/tools.js";
import { findPostgres, queryOnce, startPostgres } from "../../../test/support/postgres.js";
import { openPostgres } from "../src/store/dialects.js";

/** One server for all the tests of a file. */
export function sharedPostgres(settings) {
  if (!findPostgres()) return missingPostgres();
  const postgres = {};
  beforeAll(async () => {
    Object.assign(postgres, await startPostgres(settings));
  });
  afterAll(() => postgres.close?.());
  return postgres;
}

/** Stops a test only when it reaches for the server, so that the same file's tests on SQLite still run. */
function missingPostgres() {
  let running;
  beforeEach(({ skip }) => {
    running = { skip };
  });
  return new Proxy({}, { get: () => missingTool("PostgreSQL", running.skip) });
}

export async function openStore(url, log) {
  const database = await openPostgres(url, systemEnvironment(log));
  onTestFinished(() => database.close());
  return database;
}

let triggers = 0;

/** Holds each transaction that changed `table` in the middle of its COMMIT, until the returned function is called. */
export async function holdCommits(url, table, change) {
  const lock = triggers;
  const holder = new pg.Client(url);
  holder.on("error", () => {});
  await holder.connect();
  onTestFinished(() => holder.end());
  await holder.query(`SELECT pg_advisory_lock(${lock})`);
  await atCommit(url, table, `PERFORM pg_advisory_xact_lock_shared(${lock})`, change);
  return () => holder.end();
}

/** Has the COMMIT of such a transaction run a statement, and returns the function that undoes this. */
export async function atCommit(url, table, statement, { event = "INSERT OR UPDATE", when = "true" } = {}) {
  const name = `at_commit_${triggers++}`;
  await queryOnce(
    url,
    `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${statement}; RETURN NULL; END $$;
     CREATE CONSTRAINT TRIGGER ${name} AFTER ${event} ON ${table}
     INITIALLY DEFERRED FOR EACH ROW WHEN (${when}) EXECUTE FUNCTION ${name}()`,
  );
  return () => queryOnce(url, `DROP FUNCTION ${name} CASCADE`);
}

const SESSIONS = "FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'blindsum'";

export function untilBlocked(url, sessions) {
  return expect
    .poll(() => queryOnce(url, `SELECT pid ${SESSIONS} AND wait_event_type = 'Lock'`))
    .toHaveLength(sessions);
}

/** Resolves once they have ended. */
export function endSessions(url) {
  return queryOnce(url, `SELECT pg_terminate_backend(pid, 60000) ${SESSIONS}`);
}
