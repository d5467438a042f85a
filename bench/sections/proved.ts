// `proved` from a device's frame to a subscriber's total, beside the other schemes, with the bytes on both links.
import { joinFleet } from "../live/fleet-system.js";
import { SEEDED } from "../live/seed.js";
import { cpuDuring } from "../live/server.js";
import { startSystem } from "../live/system.js";
import { block, bytes, duration, exact, figure, table } from "../support/markdown.js";
import { keysOf, recordInTurn } from "../support/records.js";
import { sized } from "../support/settings.js";
import { interleave, settleHeap, timed } from "../support/timing.js";
import { threeNumbers } from "../support/workloads.js";

const DEVICES = sized(2000, 300);
const TRIALS = sized(3, 1);
const CASES = {
  masked: { scheme: "masked", readings: 1 },
  tagged: { scheme: "tagged", readings: 1 },
  proved: { scheme: "proved", readings: 1 },
  provedBacklog: { scheme: "proved", readings: 10 },
} as const;

async function startContender(name: keyof typeof CASES) {
  const { scheme, readings } = CASES[name];
  const workload = threeNumbers("1h", { scheme, ...(scheme === "proved" && { maxReadings: readings }) });
  const system = await startSystem(workload, { seeded: DEVICES, manual: true, countLink: true });
  const fleet = await joinFleet(system, workload);
  const all = DEVICES * readings;
  return async () => {
    const { send, publish } = fleet.prepare({ readingsInFrame: readings });
    settleHeap();
    const linkBytes = system.linkBytes();
    const [[aggregatorCpuMs, keyholderCpuMs], [ms, deviceBytes]] = await cpuDuring(
      [system.aggregator, system.keyholder],
      () => timed(() => send().then((sent) => publish().then(() => sent))),
    );
    return {
      readingsPerSecond: all / (ms / 1000),
      aggregatorCpuMs: aggregatorCpuMs / all,
      keyholderCpuMs: keyholderCpuMs / all,
      deviceBytes: deviceBytes / all,
      linkBytes: (system.linkBytes() - linkBytes) / all,
    };
  };
}

export async function run() {
  const figures = await interleave(await recordInTurn(keysOf(CASES), startContender), { trials: TRIALS });
  const rows = keysOf(CASES).map((name) => {
    const { readingsPerSecond, aggregatorCpuMs, keyholderCpuMs, deviceBytes, linkBytes } = figures[name];
    return [
      `\`${CASES[name].scheme}\``,
      CASES[name].readings,
      figure(readingsPerSecond),
      ...[aggregatorCpuMs, keyholderCpuMs].map(duration),
      ...[deviceBytes, linkBytes].map(bytes),
    ];
  });
  const costs = ["aggregator's CPU", "keyholder's CPU", "device's link", "between the servers"];
  const markdown = block(
    "### Each scheme, end to end",
    `${exact(DEVICES)} connected devices each send one prepared frame, and a flush brings the total to a subscriber: ` +
      `${TRIALS} windows, after one to warm up. CPU and bytes are for one reading of three numbers. Bytes are those ` +
      `of both directions, with WebSocket's framing and without TCP's. A relay counts those between the servers. ${SEEDED}`,
    table(["scheme", "readings in a frame", "readings/s", ...costs], rows),
  );
  return { figures: { devices: DEVICES, ...figures }, markdown };
}
