// Throughput when devices catch up, with many readings to a frame.
import { describeThroughput } from "../live/throughput.js";
import { compare, LABELS, startContenders } from "../live/versus-plain.js";
import { ratioGoals, stateGoals } from "../support/goals.js";
import { block } from "../support/markdown.js";
import { sized } from "../support/settings.js";
import { interleave } from "../support/timing.js";

const TRIALS = sized(3, 1);

export async function run() {
  const load = { frames: sized(40, 10), readingsInFrame: 256 };
  const figures = await interleave(await startContenders(load), { trials: TRIALS });
  const { vsPlain, remark } = compare(figures);
  const ratios = { backlogVsPlain: vsPlain };
  const goals = ratioGoals(ratios);
  const markdown = block(
    "### Backlog: 256 readings to a frame",
    describeThroughput(load, TRIALS, LABELS, figures),
    stateGoals(goals),
    remark,
  );
  return { figures, ratios, goals, markdown };
}
