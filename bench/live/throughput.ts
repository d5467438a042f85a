// Contenders for `interleave`. Each turn prepares new frames, times sending them, and then checks the total.

import { block, duration, exact, figure, percent, table } from "../support/markdown.js";
import { keysOf } from "../support/records.js";
import { type Sample, settleHeap, sumOf, timed } from "../support/timing.js";
import { threeNumbers } from "../support/workloads.js";
import { Connection, connectFleet, FRAMES_IN_FLIGHT, holdConnections, playAll } from "./connection.js";
import { EncryptedWriter, type Load, PlainWriter, type Script } from "./frames.js";
import { startPlain } from "./plain.js";
import type { PlainHabit } from "./plain-server.js";
import { SEEDED } from "./seed.js";
import { cpuDuring, type Server } from "./server.js";
import { type SystemOptions, startSystem } from "./system.js";

const CONNECTIONS = 200;

export type Throughput = Sample<"readingsPerSecond" | "cpuMsPerReading" | "serverBusy" | "generatorBusy">;

async function drive(
  servers: Server[],
  connections: Connection[],
  scripts: Script[],
  readings: number,
): Promise<Throughput> {
  settleHeap();
  const before = process.cpuUsage();
  const [cpuMs, [ms]] = await cpuDuring(servers, () => timed(() => playAll(connections, scripts)));
  const { user, system } = process.cpuUsage(before);
  return {
    readingsPerSecond: readings / (ms / 1000),
    cpuMsPerReading: sumOf(cpuMs) / readings,
    serverBusy: sumOf(cpuMs) / ms,
    generatorBusy: (user + system) / 1000 / ms,
  };
}

export async function aggregatorContender(
  load: Load,
  store: SystemOptions = {},
  workload = threeNumbers(),
): Promise<() => Promise<Throughput>> {
  const system = await startSystem(workload, { seeded: CONNECTIONS, ...store });
  const connections = await connectFleet(system);
  const writer = new EncryptedWriter(workload);
  const chains = system.devices.map((device) => writer.startChain(device));
  return async () => {
    const scripts = chains.map((chain) => writer.script(chain, load));
    const expected = writer.takeTally();
    const sample = await drive(system.aggregators, connections, scripts, expected.readings);
    await system.publish(expected);
    return sample;
  };
}

export async function plainContender(load: Load, habit: PlainHabit): Promise<() => Promise<Throughput>> {
  const server = await startPlain(habit);
  const connections = await holdConnections(Array.from({ length: CONNECTIONS }), () => Connection.open(server.url));
  const writer = new PlainWriter(threeNumbers());
  return async () => {
    const scripts = connections.map(() => writer.script(load));
    const expected = writer.takeTally();
    const sample = await drive([server], connections, scripts, expected.readings);
    await server.check(expected);
    return sample;
  };
}

export function describeThroughput<Name extends string>(
  { frames, readingsInFrame }: Load,
  trials: number,
  labels: Record<Name, string>,
  figures: Record<Name, Throughput>,
): string {
  const rows = keysOf(labels).map((name) => {
    const { readingsPerSecond, cpuMsPerReading, serverBusy, generatorBusy } = figures[name];
    return [
      labels[name],
      figure(readingsPerSecond),
      duration(cpuMsPerReading),
      percent(serverBusy),
      percent(generatorBusy),
    ];
  });
  return block(
    `${CONNECTIONS} connections send prepared frames, ${FRAMES_IN_FLIGHT} in flight on each: ${trials} trials of ` +
      `${exact(CONNECTIONS * frames * readingsInFrame)} readings of three numbers, after one to warm up. ${SEEDED}`,
    table(["server", "readings/s", "its CPU for a reading", "its share of a core", "load generator's share"], rows),
  );
}
