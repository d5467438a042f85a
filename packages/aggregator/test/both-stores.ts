// Systems on either store that a test can look into, and devices that it plays by hand.
import { join } from "node:path";
import { Sqlite } from "@blindsum/server/sqlite";
import { onTestFinished } from "vitest";
import { openSocket, playAggregator } from "../../../test/protocol/doubles.js";
import { queryOnce } from "../../../test/support/postgres.js";
import { startSystem } from "../../../test/support/system.js";
import { SQLITE_MIGRATIONS } from "../src/store/dialects.js";
import { sharedPostgres } from "./postgres-helpers.js";

export function bothStores() {
  const postgres = sharedPostgres();
  return Object.entries({
    async SQLite(options = {}) {
      const system = await startSystem(options);
      const sqlite = new Sqlite(join(system.dir, "sums", "aggregator.db"), SQLITE_MIGRATIONS);
      onTestFinished(() => sqlite.close());
      const query = async (text) => (text.startsWith("SELECT") ? sqlite.all(text) : sqlite.run(text));
      return Object.assign(system, { query });
    },
    async PostgreSQL(options = {}) {
      const database = await postgres.createDatabase();
      const system = await startSystem({ ...options, aggregator: { ...options.aggregator, database } });
      const query = async (text) => (await queryOnce(database, text)).map((row) => Object.values(row).map(Number));
      return Object.assign(system, { query, database });
    },
  });
}

export async function hands(system, count, invite) {
  const player = await playAggregator(system);
  return player.devices(count, invite);
}

/** A hand's connection, with the answer to its hello. `ask` sends a message, and resolves to the next answer. */
export async function dial(server, hand, revision = 3) {
  const socket = await openSocket(`${server.url}/?revision=${revision}`);
  const ask = (message) => {
    socket.send(message);
    return socket.next();
  };
  return { ...socket, ask, greeting: await ask(hand.hello) };
}

/** The hand connects, sends one reading in this window as a device would, and leaves. Resolves to the answer. */
export async function sendOne(server, hand, window, kwh = 1) {
  const socket = await dial(server, hand);
  const { frame } = hand.segment([{ kwh }], window);
  const answer = await socket.ask({ ...frame, oldest: frame.first });
  socket.ws.close();
  return { ...answer, frame };
}

export const sendEach = (server, all, window, kwh) =>
  Promise.all(all.map((hand) => sendOne(server, hand, window, kwh)));
