// One aggregator's memory with a large fleet, of which as many are connected as the limit on open files allows.
import { joinFleet } from "../live/fleet-system.js";
import { SEEDED } from "../live/seed.js";
import { startSystem } from "../live/system.js";
import { goalUnder, stateGoals } from "../support/goals.js";
import { block, bytes, exact, table } from "../support/markdown.js";
import { sized } from "../support/settings.js";
import { threeNumbers } from "../support/workloads.js";

const ENROLLED = sized(100_000, 3000);
/** For the aggregator's store, its link and Node itself. */
const OTHER_FILES = 200;
const PER_SECOND = 10_000;
const TARGET_BYTES = 1.5e9;

/** The servers inherit it. Windows has none. */
function openFilesLimit(): number {
  const report = process.report.getReport() as { userLimits?: { open_files: { soft: number | "unlimited" } } };
  return Number(report.userLimits?.open_files.soft) || Number.POSITIVE_INFINITY;
}

export async function run() {
  const connected = Math.min(ENROLLED, openFilesLimit() - OTHER_FILES);
  const workload = threeNumbers();
  const system = await startSystem(workload, { seeded: ENROLLED, manual: true });
  const { aggregator, keyholder } = system;
  // The aggregator knows every device by the time that it welcomes the last one enrolled.
  system.devices.reverse();
  await joinFleet(system, workload, { count: 1 });
  const enrolledBytes = (await aggregator.usage()).rssBytes;

  const fleet = await joinFleet(system, workload, { count: connected });
  const first = fleet.prepare({ perSecond: PER_SECOND });
  await first.send();
  const connectedBytes = (await aggregator.usage()).rssBytes;
  await first.publish();
  const newChains = Math.round(ENROLLED / connected);
  const large = fleet.prepare({ newChains });
  await large.send();
  await large.publish();
  const { peakBytes } = await aggregator.usage();

  const connectionBytes = (connectedBytes - enrolledBytes) / connected;
  const allConnectedBytes = peakBytes + (ENROLLED - connected) * connectionBytes;
  const extrapolated = connected < ENROLLED;
  const all = `all ${exact(ENROLLED)} connected${extrapolated ? " (extrapolated)" : ""}`;
  const goals = [goalUnder(`aggregator's peak memory, ${all}`, allConnectedBytes, TARGET_BYTES, bytes)];
  const keyholderPeakBytes = (await keyholder.usage()).peakBytes;
  const markdown = block(
    `### ${exact(ENROLLED)} enrolled devices`,
    `One aggregator on SQLite, measured once. ${SEEDED}`,
    table(
      ["aggregator's resident memory", "in all"],
      [
        ["all enrolled", bytes(enrolledBytes)],
        [`${exact(connected)} connected, each with a reading sent`, bytes(connectedBytes)],
        [`peak, with a round of ${exact(connected * newChains)} segments`, bytes(peakBytes)],
      ],
    ),
    extrapolated &&
      `The limit on open files allowed no more connections. So the figure for all is **extrapolated**: the peak, and ` +
        `${bytes(connectionBytes)} for each device that was not connected, which is what each of the others added.`,
    `The keyholder's peak was ${bytes(keyholderPeakBytes)}.`,
    stateGoals(goals),
  );
  const memory = { enrolledBytes, connectedBytes, peakBytes, connectionBytes, allConnectedBytes, keyholderPeakBytes };
  return { figures: { enrolled: ENROLLED, connected, extrapolated, ...memory }, goals, markdown };
}
