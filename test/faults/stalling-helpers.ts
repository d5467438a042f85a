// A system on either store, with ways to look into that store, and a device that sends what it likes.
import { Sqlite } from "@blindsum/server/sqlite";
import { expect, onTestFinished, vi } from "vitest";
import { sharedPostgres } from "../../packages/aggregator/test/postgres-helpers.js";
import { DEVICE_HOP, openSocket, playAggregator } from "../protocol/doubles.js";
import { queryOnce } from "../support/postgres.js";
import { startSystem } from "../support/system.js";

export const PATIENTLY = { timeout: 120_000, interval: 100 };

/** Each starts a system whose `work()` is a running count of what its store has read, in about rows. */
export function bothStores() {
  const postgres = sharedPostgres();
  return Object.entries({
    async SQLite(options = {}) {
      const spy = vi.spyOn(Sqlite.prototype, "all");
      onTestFinished(() => spy.mockRestore());
      const system = await startSystem(options);
      const sqlite = spy.mock.contexts.findLast((_, at) => spy.mock.calls[at][0].includes("serial FROM keyholder"));
      spy.mockRestore();
      const query = async (text) => sqlite.all(text);
      // A row takes the virtual machine at least four steps.
      const work = async () => (await query("SELECT sum(nstep) FROM sqlite_stmt"))[0][0] / 4;
      return Object.assign(system, { query, work });
    },
    async PostgreSQL(options = {}) {
      const database = await postgres.createDatabase();
      const system = await startSystem({ ...options, aggregator: { ...options.aggregator, database } });
      const query = async (text) => (await queryOnce(database, text)).map((row) => Object.values(row).map(Number));
      // A session is sure to have reported only once it has ended. Dead index entries are not rows, and do not count.
      const rowsAtRestart = async () => {
        await system.aggregator.close();
        const sessions =
          "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'blindsum'";
        await expect.poll(() => query(sessions), PATIENTLY).toEqual([]);
        const [[rows]] = await query("SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_user_tables");
        await system.startAggregator();
        await system.status();
        return rows;
      };
      // Each start builds the index from all that is open, which the test did not ask for.
      let ofStarts = 0;
      const work = async () => {
        const [before, after] = [await rowsAtRestart(), await rowsAtRestart()];
        const own = before - ofStarts;
        ofStarts += 2 * (after - before);
        return own;
      };
      return Object.assign(system, { query, work });
    },
  });
}

export async function handDevices(system, count) {
  return (await playAggregator(system)).devices(count);
}

export async function connectHand(system, hand, revision = 1) {
  const socket = await openSocket(`${system.aggregator.url}/${revision > 1 ? `?revision=${revision}` : ""}`);
  socket.send(hand.hello);
  expect(await socket.next()).toMatchObject({ type: "welcome" });
  return socket;
}

/** Sends frames of one chain, and waits until the last is acknowledged. */
export async function deliver(system, hand, frames) {
  const socket = await connectHand(system, hand);
  let acknowledged;
  socket.ws.on("message", (frame) => {
    acknowledged = DEVICE_HOP.down.decode(frame).next;
  });
  for (const frame of frames) socket.send(frame);
  await expect.poll(() => acknowledged, PATIENTLY).toBeGreaterThan(frames.at(-1).first);
  socket.ws.close();
}

export async function countOf(system, hand, revision) {
  const socket = await connectHand(system, hand, revision);
  socket.send({ type: "count" });
  const answer = await socket.next();
  socket.ws.close();
  return answer;
}

export function withLimits(limits, changes) {
  const before = { ...limits };
  onTestFinished(() => void Object.assign(limits, before));
  Object.assign(limits, changes);
}
