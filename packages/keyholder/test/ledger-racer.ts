// One side of the race in ledger.test.ts, on a thread and a connection of its own.
import { parentPort, workerData } from "node:worker_threads";
import { Sqlite } from "@blindsum/server/sqlite";
import { Ledger } from "../src/store/ledger.js";
import { MIGRATIONS } from "../src/store/schema.js";

const { path, side, races, arrivals } = workerData;
const database = new Sqlite(path, MIGRATIONS);
const ledger = new Ledger(database);

function run(race) {
  const ranges = [{ device: 1, chain: "aa".repeat(16), window: 0, from: 10 * race + side, to: 10 * race + side + 3 }];
  const [isSpent] = ledger.areSpent(ranges);
  // Neither writes before both have looked.
  if (Atomics.add(arrivals, 0, 1) % 2 === 0) Atomics.wait(arrivals, 0, 2 * race + 1);
  else Atomics.notify(arrivals, 0);
  if (isSpent) return "was not free";
  try {
    database.transaction(() => ledger.spend(ranges));
    return "spent";
  } catch (error) {
    return error.message;
  }
}

const results = Array.from({ length: races }, (_, race) => run(race));
database.close();
parentPort.postMessage(results);
