// The command `run` over a large file, beside the same command of the first release.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { goalUnder, ratioGoals, stateGoals } from "../support/goals.js";
import { block, bytes, duration, exact, table } from "../support/markdown.js";
import type { Round } from "../support/product.js";
import { RELEASED, releasedCheckout } from "../support/released.js";
import { killAtExit, temporaryFolder } from "../support/resources.js";
import { settings, sized } from "../support/settings.js";
import { interleave, sumOf, timed } from "../support/timing.js";

const ROWS = sized(1_000_000, 20_000);
const DEVICES = 50;
const TRIALS = sized(3, 1);
const TARGET_BYTES = 512e6;
const [MINUTE_MS, HOUR_MS] = [60_000, 3_600_000];
const WATCH_MS = 50;

const STREAM = {
  name: "meters",
  interval: "1h",
  minDevices: 3,
  fields: {
    kwh: { type: "number", min: 0, max: 10, decimals: 3 },
    voltage: { type: "number", min: 0, max: 300, decimals: 1 },
  },
} as const;

/** By the start of each window: its readings, and the sum of each field in units of its last decimal. */
type Totals = Map<string, [readings: number, kwh: number, voltage: number]>;

/** Each device reports once a minute, at a second of its own, so that no two neighbouring rows share a time. */
function writeRows(path: string): Totals {
  const totals: Totals = new Map();
  const lines = ["time,device,kwh,voltage"];
  let seed = 1;
  const below = (limit: number) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  for (let row = 0; row < ROWS; row++) {
    const device = row % DEVICES;
    const time = Date.UTC(2026, 0, 1) + Math.floor(row / DEVICES) * MINUTE_MS + device * 1000;
    const [kwh, voltage] = [below(5000), 2200 + below(200)];
    const cells = [`meter-${String(device).padStart(2, "0")}`, (kwh / 1000).toFixed(3), (voltage / 10).toFixed(1)];
    lines.push([new Date(time).toISOString(), ...cells].join());
    const window = new Date(time - (time % HOUR_MS)).toISOString();
    const before = totals.get(window) ?? [0, 0, 0];
    totals.set(window, [before[0] + 1, before[1] + kwh, before[2] + voltage]);
  }
  writeFileSync(path, `${lines.join("\n")}\n`);
  return totals;
}

function totalsOf(output: string): Totals {
  const rounds: Round<typeof STREAM>[] = JSON.parse(`[${output.trim().split("\n").join()}]`);
  const units = (total: unknown) => Number((total as { sumExact: string }).sumExact.replace(".", ""));
  const totals: Totals = new Map();
  for (const { from, readings, values } of rounds)
    totals.set(from, [readings, units(values?.kwh), units(values?.voltage)]);
  assert.equal(totals.size, rounds.length, "a window came out as several rounds");
  return totals;
}

/** Records the peak resident size of a process and of each of its children. Only Linux tells. */
function notePeaks(pid: number, peaks: Map<number, number>): void {
  try {
    const [, kilobytes] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8")) ?? [];
    if (kilobytes) peaks.set(pid, 1024 * Number(kilobytes));
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [];
    for (const child of children) notePeaks(Number(child), peaks);
  } catch {
    // It has just ended, or there is no /proc.
  }
}

async function measure(checkout: string, args: string[], expected: Totals) {
  // Extra certificates are of no use on loopback, and each process would spend a while on loading them.
  const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
  const command = spawn(process.execPath, [join(checkout, "bin/blindsum.js"), ...args], { env });
  killAtExit(command);
  const { pid = 0 } = command;
  const peaks = new Map<number, number>();
  const watch = setInterval(notePeaks, WATCH_MS, pid, peaks);
  const [ms, [output, notes, [status]]] = await timed(() =>
    Promise.all([text(command.stdout), text(command.stderr), once(command, "close")]),
  );
  clearInterval(watch);
  assert.equal(status, 0, notes);
  assert.deepEqual(totalsOf(output), expected);
  const allBytes = peaks.size > 0 ? sumOf([...peaks.values()]) : Number.NaN;
  return { ms, commandBytes: peaks.get(pid) ?? Number.NaN, allBytes };
}

export async function run() {
  const folder = temporaryFolder();
  const [file, stream] = [join(folder, "rows.csv"), join(folder, "stream.json")];
  const expected = writeRows(file);
  writeFileSync(stream, JSON.stringify(STREAM));
  const args = ["run", "--stream", stream, "--suite", "xwing", "--device-column", "device", file];
  const old = releasedCheckout();
  const { current, released } = await interleave(
    { current: () => measure(settings.checkout, args, expected), released: () => measure(old, args, expected) },
    { trials: TRIALS, warmUps: 0 },
  );

  const ratios = { runVsReleased: released.ms / current.ms };
  const goals = [...ratioGoals(ratios), goalUnder("`run`, all three processes", current.allBytes, TARGET_BYTES, bytes)];
  const rows = Object.entries({ "this build": current, [`\`${RELEASED}\``]: released }).map(([name, figures]) => [
    name,
    duration(figures.ms),
    bytes(figures.commandBytes),
    bytes(figures.allBytes),
  ]);
  const markdown = block(
    "### Reading a large file",
    `\`run --suite xwing\` over a CSV file of ${bytes(statSync(file).size)}: ${exact(ROWS)} rows from ${DEVICES} devices, ` +
      `each with an ISO time and two numbers, in ${expected.size} windows of an hour. The builds take turns, ${TRIALS} ` +
      "times each. The time is the whole command's, with making keys, starting both servers and enrolling every device.",
    table(["build", "time", "the command's peak memory", "with both servers'"], rows),
    "The last column adds the peak resident sizes of the three processes. It overstates: they need not peak together, " +
      "and each counts the pages of Node that they share.",
    stateGoals(goals),
  );
  return { figures: { rows: ROWS, devices: DEVICES, current, released }, ratios, goals, markdown };
}
