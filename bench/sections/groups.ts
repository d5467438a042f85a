// What it costs to release a window as many small groups' rounds, against one round of the same devices.
import assert from "node:assert/strict";
import { joinFleet } from "../live/fleet-system.js";
import { SEEDED } from "../live/seed.js";
import { cpuDuring } from "../live/server.js";
import { startSystem } from "../live/system.js";
import { goalUnder, stateGoals } from "../support/goals.js";
import { block, duration, exact, table, times } from "../support/markdown.js";
import { sized } from "../support/settings.js";
import { interleave, settleHeap } from "../support/timing.js";
import { threeNumbers } from "../support/workloads.js";

const GROUPS = sized(1000, 200);
const DEVICES_IN_GROUP = 10;
const DEVICES = GROUPS * DEVICES_IN_GROUP;
const TRIALS = sized(3, 1);
const TARGET_RATIO = 5;

async function startContender(groups: number) {
  const workload = threeNumbers();
  const system = await startSystem(workload, { seeded: DEVICES, manual: true, groups });
  const fleet = await joinFleet(system, workload);
  return async () => {
    const { send, publish } = fleet.prepare();
    await send();
    settleHeap();
    const [[aggregatorCpuMs, keyholderCpuMs], { ms, rounds }] = await cpuDuring(
      [system.aggregator, system.keyholder],
      publish,
    );
    assert.equal(new Set(rounds.map(({ group }) => group)).size, groups || 1, "a group has no round");
    assert.equal(rounds.length, groups || 1, "a group has several rounds");
    return { rounds: rounds.length, ms, aggregatorCpuMs, keyholderCpuMs };
  };
}

export async function run() {
  const contenders = { ungrouped: await startContender(0), grouped: await startContender(GROUPS) };
  const figures = await interleave(contenders, { trials: TRIALS });
  const ratio = figures.grouped.ms / figures.ungrouped.ms;
  const goals = [goalUnder(`releasing a window of ${exact(GROUPS)} groups, against none`, ratio, TARGET_RATIO, times)];
  const rows = Object.entries(figures).map(([name, { rounds, ms, aggregatorCpuMs, keyholderCpuMs }]) => [
    name,
    exact(rounds),
    ...[ms, aggregatorCpuMs, keyholderCpuMs].map(duration),
  ]);
  const markdown = block(
    `### ${exact(GROUPS)} groups of ${DEVICES_IN_GROUP} devices`,
    `Each device sends one reading in a window: ${TRIALS} windows, after one to warm up. ${SEEDED}`,
    table(["devices", "rounds", "flush to subscriber", "aggregator's CPU", "keyholder's CPU"], rows),
    stateGoals(goals),
  );
  return { figures: { groups: GROUPS, devices: DEVICES, ...figures, ratio }, goals, markdown };
}
