// Runs each section in a process of its own, and prints Markdown. Progress goes to standard error.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { drawChart } from "./chart.js";
import { installPeers, NODE_FOR_PEERS } from "./peers/install.js";
import { type Report, SECTIONS, type Settings } from "./sections.js";
import { describeMachine, headingOf, type Results, summaryOf } from "./summary.js";
import { ratioGoals } from "./support/goals.js";
import { bundled, pathOf, ROOT } from "./support/paths.js";
import { keysOf } from "./support/records.js";

const NAMES = keysOf(SECTIONS);
/** The others measure this checkout's code in their own process. */
const OF_SERVERS = "fleet crowd round groups proved live backlog latency scaling cluster stall".split(" ");
const USAGE = `usage: pnpm bench [--only a,b] [--quick] [--json] [--chart FILE] [--profile DIR] [--checkout DIR]
  --only     some of: ${NAMES.join(", ")}
  --quick    small sizes, to see that it works
  --json     end with one line of JSON that holds every figure
  --chart    draw the results as SVG
  --profile  have each server write a CPU profile there
  --checkout with --only: measure the servers of another built checkout`;

function readFlags() {
  const [flag, value] = [{ type: "boolean", default: false }, { type: "string" }] as const;
  try {
    const { values } = parseArgs({
      // Some versions of pnpm pass the separator on.
      args: process.argv.slice(2).filter((argument) => argument !== "--"),
      options: { json: flag, quick: flag, help: flag, only: value, profile: value, chart: value, checkout: value },
    });
    const only = values.only?.split(",") ?? NAMES;
    const unknown = only.find((name) => !Object.hasOwn(SECTIONS, name));
    if (unknown !== undefined) throw new Error(`there is no section "${unknown}"`);
    if (values.checkout !== undefined && !only.every((name) => OF_SERVERS.includes(name))) {
      throw new Error(`--checkout needs --only with some of: ${OF_SERVERS.join(", ")}`);
    }
    if (values.checkout !== undefined && !existsSync(resolve(values.checkout, "dist/cli.js"))) {
      throw new Error(`${values.checkout} has no dist/cli.js; build it first`);
    }
    return { ...values, only };
  } catch (error) {
    console.error(`bench: ${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

async function runSection(settings: Settings): Promise<Report> {
  const { name } = settings;
  if (name === "peers") installPeers();
  const [program, ...before] = name === "peers" ? NODE_FOR_PEERS : [process.execPath];
  const script = fileURLToPath(bundled("run-section"));
  const child = spawn(program, [...before, "--expose-gc", script, JSON.stringify(settings)], {
    cwd: pathOf("bench"),
    stdio: ["pipe", "pipe", "inherit"],
  });
  const [output, [status]] = await Promise.all([text(child.stdout), once(child, "close")]);
  if (status !== 0) throw new Error("see above");
  return JSON.parse(output.trimEnd().split("\n").at(-1) ?? "");
}

const flags = readFlags();
if (flags.help) {
  console.log(USAGE);
  process.exit(0);
}

const machine = describeMachine();
const results: Results = { ratios: {}, machine, quick: flags.quick, goals: [], failed: [], seconds: {} };
console.log(headingOf(machine, flags));
for (const name of NAMES.filter((section) => flags.only.includes(section))) {
  const started = performance.now();
  try {
    const settings = {
      name,
      checkout: resolve(flags.checkout ?? ROOT),
      quick: flags.quick,
      profile: flags.profile && resolve(flags.profile),
    };
    const { figures, markdown, ratios, goals = [], topLevel } = await runSection(settings);
    Object.assign(results, { [name]: figures }, topLevel);
    Object.assign(results.ratios, ratios);
    results.goals.push(...goals);
    console.log(`\n${markdown}`);
  } catch (error) {
    console.error(`bench: ${name} failed: ${(error as Error).message}`);
    results.failed.push(name);
    process.exitCode = 1;
  }
  results.seconds[name] = Math.round((performance.now() - started) / 1000);
  console.error(`bench: ${name} took ${results.seconds[name]} s`);
}

// Two sections each measure a half of this one.
const { taggedLiveVsMasked, taggedEncryptVsMasked } = results.ratios;
if (taggedLiveVsMasked !== undefined && taggedEncryptVsMasked !== undefined) {
  const taggedVsMasked = Math.min(taggedLiveVsMasked, taggedEncryptVsMasked);
  results.ratios.taggedVsMasked = taggedVsMasked;
  results.goals.push(...ratioGoals({ taggedVsMasked }));
}

console.log(`\n${summaryOf(results)}`);
if (flags.chart) {
  const chart = drawChart(results);
  if (chart) writeFileSync(flags.chart, chart);
  else {
    console.error("bench: there is nothing to draw; the chart needs fleet, round, paper, peers, live or backlog");
    process.exitCode = 1;
  }
}
if (flags.json) console.log(JSON.stringify(results));
