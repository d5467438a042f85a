// A fleet whose devices start afresh for every reading, as under cron, and what that leaves in both stores.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startAggregator } from "blindsum/aggregator";
import { connect, subscribe } from "blindsum/client";
import { createInvite, initKeyholder, startKeyholder } from "blindsum/keyholder";
import Database from "libsql";

const INTERVAL_MS = 100;
const START = Date.UTC(2026, 2, 1, 8);
const STREAM = {
  name: "cron",
  interval: `${INTERVAL_MS}ms`,
  scheme: "tagged",
  maxReadings: 1,
  fields: { value: { type: "number", min: 0, max: 1e6, required: true } },
};
const AT_ONCE = 16;
export const WINDOWS_KEPT = 4;

function sizeOf(path) {
  const database = new Database(path);
  const one = (sql) => database.prepare(sql).raw().all()[0][0];
  const tables = database.prepare("SELECT name FROM sqlite_master WHERE type = 'table'").raw().all();
  const rows = tables.reduce((all, [name]) => all + one(`SELECT count(*) FROM ${name}`), 0);
  const bytes = one("PRAGMA page_count") * one("PRAGMA page_size");
  database.close();
  return { rows, bytes };
}

/** Yields, after each window, whether its total was exact and a function that sizes both stores. Time is the readings' own. */
export async function* restartingFleet(dir, { devices, windows }) {
  const [keys, sums] = [join(dir, "keys"), join(dir, "sums")];
  const tokenOf = (role) => readFileSync(join(keys, `${role}.token`), "utf8");
  const keep = { keepMs: WINDOWS_KEPT * INTERVAL_MS };
  await initKeyholder({ dir: keys, stream: STREAM, suite: "xwing" });
  const invite = await createInvite({ dir: keys, devices });
  const keyholder = await startKeyholder({ dir: keys, port: 0, ...keep });
  const aggregator = await startAggregator({
    keyholder: keyholder.url,
    token: tokenOf("aggregator"),
    dir: sums,
    port: 0,
    manual: true,
    ...keep,
  });
  const rounds = subscribe({ url: keyholder.url, token: tokenOf("subscriber") });
  const sizes = () => ({
    keyholder: sizeOf(join(keys, "keyholder.db")),
    aggregator: sizeOf(join(sums, "aggregator.db")),
  });
  try {
    for (let window = 0; window < windows; window++) {
      let next = 0;
      const visitInTurn = async () => {
        for (let index = next++; index < devices; index = next++) {
          const device = await connect({
            url: aggregator.url,
            invite,
            dir: join(dir, String(index)),
            enrolTimeoutMs: 60_000,
          });
          await device.send({ value: index + window }, { time: START + window * INTERVAL_MS });
          await device.flush();
          await device.close();
        }
      };
      await Promise.all(Array.from({ length: AT_ONCE }, visitInTurn));
      await aggregator.flush();
      const { value: round } = await rounds.next();
      await sleep(INTERVAL_MS);
      yield { isExact: round.values.value.sum === (devices * (devices - 1)) / 2 + devices * window, sizes };
    }
  } finally {
    await rounds.return();
    await aggregator.close();
    await keyholder.close();
  }
}
