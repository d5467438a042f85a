// Throughput when every frame has one reading, beside the plain server and in `tagged`.
import { aggregatorContender, describeThroughput } from "../live/throughput.js";
import { compare, LABELS, startContenders } from "../live/versus-plain.js";
import { ratioGoals, stateGoals } from "../support/goals.js";
import { block, figure } from "../support/markdown.js";
import { sized } from "../support/settings.js";
import { interleave } from "../support/timing.js";
import { threeNumbers } from "../support/workloads.js";

const TRIALS = sized(5, 1);

export async function run() {
  const load = { frames: sized(500, 150), readingsInFrame: 1 };
  const tagged = await aggregatorContender(load, {}, threeNumbers("1h", { scheme: "tagged" }));
  const figures = await interleave({ ...(await startContenders(load)), tagged }, { trials: TRIALS });
  const { vsPlain: liveVsPlain, vsBatchedPlain: liveVsBatchedPlain, remark } = compare(figures);
  const taggedLiveVsMasked = figures.tagged.readingsPerSecond / figures.aggregator.readingsPerSecond;
  const goals = ratioGoals({ liveVsPlain, liveVsBatchedPlain });
  const markdown = block(
    "### Live: one reading to a frame",
    describeThroughput(load, TRIALS, { ...LABELS, tagged: "aggregator, with a `tagged` stream" }, figures),
    stateGoals(goals),
    `${remark} \`liveVsBatchedPlain\` is the lower of the two. \`tagged\` reaches ${figure(taggedLiveVsMasked)} of the ` +
      "throughput of `masked`.",
  );
  return { figures, ratios: { liveVsPlain, liveVsBatchedPlain, taggedLiveVsMasked }, goals, markdown };
}
