// Many devices that each say little: what a reading costs beside the plain server, and the unit costs of a deployment.

import { setTimeout } from "node:timers/promises";
import { joinFleet } from "../live/fleet-system.js";
import { PlainWriter } from "../live/frames.js";
import { startPlain } from "../live/plain.js";
import { connectRemoteFleet } from "../live/remote-fleet.js";
import { SEEDED } from "../live/seed.js";
import { cpuDuring } from "../live/server.js";
import { storedBytes } from "../live/stored-bytes.js";
import { type Role, startSystem } from "../live/system.js";
import { type Goal, goalUnder, ratioGoals, stateGoals } from "../support/goals.js";
import { block, bytes, duration, exact, table } from "../support/markdown.js";
import { sized } from "../support/settings.js";
import { interleave } from "../support/timing.js";
import { threeNumbers } from "../support/workloads.js";

const DEVICES = sized(10_000, 3000);
const TRIALS = sized(3, 1);
const LULL_MS = 500;
const TARGET_BYTES = 400e6;
/** Readings a second from the whole fleet. The more arrive, the more share a commit. */
const RATES = { slow: 2000, fast: 10_000 };

async function startOurs() {
  const workload = threeNumbers();
  const system = await startSystem(workload, { seeded: DEVICES, manual: true });
  const { aggregator, keyholder } = system;
  const idle = await aggregator.usage();
  const [[connectCpuMs], fleet] = await cpuDuring([aggregator], () => joinFleet(system, workload));
  const connected = await aggregator.usage();

  /** Each device sends one reading in a new window, so each reading is also a segment. */
  async function measureWindow(perSecond: number) {
    const { send, publish } = fleet.prepare({ perSecond });
    const before = { aggregator: storedBytes(system, "aggregator"), keyholder: storedBytes(system, "keyholder") };
    const growth = (role: Role) => (storedBytes(system, role) - before[role]) / DEVICES;
    const [[aggregatorCpuMs, keyholderCpuMs], { readingCpuMs, aggregatorOpenBytes }] = await cpuDuring(
      [aggregator, keyholder],
      async () => {
        const [[readingCpuMs]] = await cpuDuring([aggregator], send);
        const aggregatorOpenBytes = growth("aggregator");
        await publish();
        // The servers copy their journals in the next lull, which is a cost of this window.
        await setTimeout(LULL_MS);
        return { readingCpuMs, aggregatorOpenBytes };
      },
    );
    return {
      cpuMs: (aggregatorCpuMs + keyholderCpuMs) / DEVICES,
      readingCpuMs: readingCpuMs / DEVICES,
      aggregatorSegmentCpuMs: (aggregatorCpuMs - readingCpuMs) / DEVICES,
      keyholderSegmentCpuMs: keyholderCpuMs / DEVICES,
      aggregatorOpenBytes,
      aggregatorKeptBytes: growth("aggregator"),
      keyholderKeptBytes: growth("keyholder"),
    };
  }

  async function connectionCosts() {
    const { peakBytes } = await aggregator.usage();
    return {
      idleBytes: idle.rssBytes,
      connectedBytes: connected.rssBytes,
      peakBytes,
      connectionBytes: (connected.rssBytes - idle.rssBytes) / DEVICES,
      peakConnectionBytes: (peakBytes - idle.rssBytes) / DEVICES,
      connectCpuMs: connectCpuMs / DEVICES,
    };
  }
  return { measureWindow, connectionCosts };
}

async function startBaseline() {
  const server = await startPlain("plainBatching");
  const fleet = await connectRemoteFleet(server.url, Array.from({ length: DEVICES }));
  const writer = new PlainWriter(threeNumbers());
  return async (perSecond: number) => {
    const scripts = Array.from({ length: DEVICES }, () => [writer.script({ frames: 1, readingsInFrame: 1 })]);
    const [[cpuMs]] = await cpuDuring([server], async () => {
      await fleet.send(scripts, perSecond);
      await server.check(writer.takeTally());
    });
    return { cpuMs: cpuMs / DEVICES };
  };
}

async function measure() {
  const [ours, baseline] = [await startOurs(), await startBaseline()];
  // The first window warms up, and is the one that makes each chain's rows.
  const first = await ours.measureWindow(RATES.fast);
  await baseline(RATES.fast);
  const fast = await ours.measureWindow(RATES.fast);
  await baseline(RATES.fast);
  const windows: (typeof first)[] = [];
  const contenders = {
    slow: async () => ({ windows: windows.push(await ours.measureWindow(RATES.slow)) }),
    plain: () => baseline(RATES.slow),
  };
  const { plain } = await interleave(contenders, { trials: TRIALS, warmUps: 0 });
  // The median window is taken whole, since the medians of its parts would not add up to the median of their sum.
  const slow = windows.sort((a, b) => a.cpuMs - b.cpuMs)[Math.floor(TRIALS / 2)]!;
  return { devices: DEVICES, ...(await ours.connectionCosts()), rates: RATES, first, fast, slow, plain };
}

export async function run() {
  const figures = await measure();
  const ratios = { fleetVsBatchedPlain: figures.plain.cpuMs / figures.slow.cpuMs };
  const goals = [
    ...ratioGoals(ratios),
    goalUnder(`aggregator's peak memory, ${exact(DEVICES)} devices`, figures.peakBytes, TARGET_BYTES, bytes),
  ];
  return { figures, ratios, goals, markdown: describe(figures, goals) };
}

function describe({ first, slow, fast, plain, ...fleet }: Awaited<ReturnType<typeof measure>>, goals: Goal[]): string {
  const cpu = [
    ["blindsum, both servers", duration(slow.cpuMs)],
    ["of which the aggregator, until it has acknowledged", duration(slow.readingCpuMs)],
    ["of which the aggregator, to seal and release", duration(slow.aggregatorSegmentCpuMs)],
    ["of which the keyholder", duration(slow.keyholderSegmentCpuMs)],
    ["plain `ws` and `msgpackr`, summing in memory and batching its acknowledgements", duration(plain.cpuMs)],
  ];
  const memory = [
    ["before any connects", bytes(fleet.idleBytes), ""],
    ["all connected", bytes(fleet.connectedBytes), bytes(fleet.connectionBytes)],
    ["peak, while they send and rounds are released", bytes(fleet.peakBytes), bytes(fleet.peakConnectionBytes)],
  ];
  const costs = [
    ["CPU to accept and authenticate a connection", duration(fleet.connectCpuMs), ""],
    [`CPU for a reading, at ${exact(RATES.slow)} a second from the fleet`, duration(slow.readingCpuMs), ""],
    [`CPU for a reading, at ${exact(RATES.fast)} a second (one trial)`, duration(fast.readingCpuMs), ""],
    ["CPU to seal and release a segment", duration(slow.aggregatorSegmentCpuMs), duration(slow.keyholderSegmentCpuMs)],
    ["stored for a segment until it is released", bytes(slow.aggregatorOpenBytes), ""],
    ["kept for a chain's first segment", bytes(first.aggregatorKeptBytes), bytes(first.keyholderKeptBytes)],
    ["kept for each later segment", bytes(slow.aggregatorKeptBytes), bytes(slow.keyholderKeptBytes)],
  ];
  return block(
    `### A fleet of ${exact(DEVICES)} devices`,
    `All are connected to one aggregator on SQLite. Each sends one reading of three numbers in each window, ` +
      `${exact(RATES.slow)} a second in all, and the window is then released. ${TRIALS} such windows alternate with ` +
      `as many on a plain server that has no encryption, login, heartbeat or disk. ${SEEDED}`,
    table(["server", "CPU for a reading"], cpu),
    table(["aggregator's resident memory", "in all", "for each connection"], memory),
    stateGoals(goals),
    "### Unit costs",
    "From the same run. Every reading opens a segment, and its CPU includes its share of commits. The devices send no " +
      "pings, and the aggregator needs to send none to a device that has just spoken.",
    table(["cost", "aggregator", "keyholder"], costs),
  );
}
