import { aggregatorContender, describeThroughput } from "../live/throughput.js";
import { ratioGoals, stateGoals } from "../support/goals.js";
import { block } from "../support/markdown.js";
import { bundled } from "../support/paths.js";
import { onRelease } from "../support/resources.js";
import { sized } from "../support/settings.js";
import { interleave } from "../support/timing.js";

const HEADING = "### Two aggregators on PostgreSQL, one reading to a frame";

/** What is used of test/support/postgres.ts, which has no annotations. */
interface PostgresSupport {
  findPostgres(): string | undefined;
  startPostgres(): Promise<{ createDatabase(): Promise<string>; close(): Promise<void> }>;
  queryOnce(url: string, text: string): Promise<[Record<string, string>]>;
}

export async function run() {
  const { findPostgres, startPostgres, queryOnce }: PostgresSupport = await import(bundled("postgres").href);
  if (!findPostgres()) return { figures: {}, markdown: block(HEADING, "Skipped: PostgreSQL is not installed.") };
  const postgres = await startPostgres();
  onRelease(() => postgres.close());
  const database = await postgres.createDatabase();
  const setting = async (name: string) => (await queryOnce(database, `SHOW ${name}`))[0][name];

  const load = { frames: sized(500, 40), readingsInFrame: 1 };
  const trials = sized(3, 1);
  const contenders = {
    single: await aggregatorContender(load),
    cluster: await aggregatorContender(load, { database, nodes: 2 }),
  };
  const figures = await interleave(contenders, { trials });
  const clusterVsSingle = figures.cluster.readingsPerSecond / figures.single.readingsPerSecond;
  const goals = ratioGoals({ clusterVsSingle });
  const labels = { single: "one aggregator on SQLite", cluster: "two aggregators on one PostgreSQL" };
  const markdown = block(
    HEADING,
    describeThroughput(load, trials, labels, figures),
    `PostgreSQL ${await setting("server_version")} runs on the same machine, with \`fsync\` ${await setting("fsync")} ` +
      `and \`synchronous_commit\` ${await setting("synchronous_commit")}. Its own CPU is not in the table.`,
    stateGoals(goals),
  );
  return { figures, goals, markdown, topLevel: { clusterVsSingle } };
}
