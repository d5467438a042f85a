// How long a keyholder that has just started takes over a report of a year, and how long a ping waits meanwhile.
import assert from "node:assert/strict";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { Connection } from "../live/connection.js";
import { cpuDuring, startServer } from "../live/server.js";
import { goalUnder, stateGoals } from "../support/goals.js";
import { fromSubscriber, PROTOCOL, TOTALS_PATH } from "../support/internals.js";
import { block, duration, figure, table } from "../support/markdown.js";
import { client } from "../support/product.js";
import { keysOf, recordInTurn } from "../support/records.js";
import { releasing, temporaryFolder } from "../support/resources.js";
import { settings, sized } from "../support/settings.js";
import { repeat, sumOf, timed } from "../support/timing.js";
import { seedYear, wattHoursOf, YEAR } from "../support/year-of-rounds.js";

const TRIALS = { trials: sized(3, 1), warmUps: 0 };
const TARGET_MS = 3000;
const TIMEZONE = "Europe/Berlin";
const REPORTS = {
  monthly: { title: "by month", every: "1mo", by: undefined },
  dailyByGroup: { title: "by day and group", every: "1d", by: "group" },
  hourly: { title: "by hour", every: "1h", by: undefined },
} as const;

function wattHoursOfYear(): number {
  let all = 0;
  for (let group = 0; group < YEAR.groups; group++) {
    for (let window = 0; window < YEAR.windows; window++) all += wattHoursOf(group, window);
  }
  return all;
}

/** Pings every 10 ms until `work` is done. */
async function slowestPingUntil({ ws }: Connection, work: Promise<unknown>): Promise<number> {
  const done = work.then(() => true);
  const waits: number[] = [];
  do {
    ws.ping();
    waits.push((await timed(() => once(ws, "pong")))[0]);
  } while (!(await Promise.race([done, setTimeout(10, false)])));
  return Math.max(...waits);
}

export async function run() {
  const dir = join(temporaryFolder(), "keys");
  const { token } = await seedYear(dir);
  const expected = wattHoursOfYear();

  async function measure({ every, by }: (typeof REPORTS)[keyof typeof REPORTS]) {
    const command = [join(settings.checkout, "bin/blindsum.js"), "keyholder", "--dir", dir, "--port", "0"];
    const keyholder = await startServer("keyholder", command);
    const { url } = keyholder;
    const subscriber = await Connection.open(`${url}${TOTALS_PATH}?revision=2`);
    const request = { type: "subscribe", protocol: PROTOCOL, token, after: YEAR.windows * YEAR.groups } as const;
    await subscriber.ask(fromSubscriber.encode(request), { binary: false });

    const [[cpuMs], [pingMs, [ms, rows]]] = await cpuDuring([keyholder], () => {
      const asking = timed(() => client.report({ url, token, every, by, timezone: TIMEZONE }));
      return Promise.all([slowestPingUntil(subscriber, asking), asking]);
    });
    subscriber.close();
    const sums = rows.map(({ values: { energy } }) =>
      energy && "sum" in energy ? Math.round(Number(energy.sum) * 1000) : 0,
    );
    assert.equal(sumOf(sums), expected, "the report does not add up to what was published");
    return { ms, cpuMs, pingMs, rows: rows.length };
  }
  const figures = await recordInTurn(keysOf(REPORTS), (name) =>
    repeat(() => releasing(() => measure(REPORTS[name])), TRIALS),
  );

  const goals = [goalUnder("a year's monthly report", figures.monthly.ms, TARGET_MS, duration)];
  const rows = keysOf(REPORTS).map((name) => {
    const { ms, cpuMs, pingMs, rows } = figures[name];
    return [REPORTS[name].title, figure(rows), duration(ms), duration(cpuMs), duration(pingMs)];
  });
  const markdown = block(
    "### Reports",
    `A year of 15-minute rounds for ${YEAR.groups} groups is ${(YEAR.windows * YEAR.groups).toLocaleString("en")} rounds, ` +
      `here of a counter and a gauge. Each report is in ${TIMEZONE}, and is the first that a keyholder serves after its ` +
      "start. The operating system may still hold the store's file in memory.",
    table(["report", "rows", "time", "keyholder's CPU", "slowest ping"], rows),
    stateGoals(goals),
  );
  return { figures, markdown, goals };
}
