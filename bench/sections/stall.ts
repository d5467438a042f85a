// Whether one device can hold up the others: honest devices' delays beside it, against those on quiet servers.
import { storedBytes } from "../live/stored-bytes.js";
import { type Bystanders, SEND_EVERY_MS, startBystanders } from "../stall/bystanders.js";
import type { HabitName } from "../stall/habits.js";
import { startRogue } from "../stall/start-rogue.js";
import { goalUnder, stateGoals } from "../support/goals.js";
import { block, bytes, duration, exact, table, times } from "../support/markdown.js";
import { keysOf, recordInTurn } from "../support/records.js";
import { releasing } from "../support/resources.js";
import { sized } from "../support/settings.js";
import { interleave } from "../support/timing.js";

const TARGET_RATIO = 3;
const TRIALS = sized(3, 1);
const TRIAL_MS = sized(1200, 500);
const share = (amount: number) => sized(amount, amount / 100);
/** Just under the limit on one device's open segments. */
const SEGMENTS = share(99_000);
const WINDOWS = share(86_400);
const CHAINS = share(50_000);

/** `amount` is the number of frames that it sends before the trials. */
const CASES: Record<HabitName, { label: string; amount: number }> = {
  everyOther: { label: "numbers 0, 2, 4, …", amount: SEGMENTS },
  count: { label: `\`count\` in a loop, with ${exact(SEGMENTS)} future segments`, amount: SEGMENTS },
  metrics: { label: `\`/metrics\` in a loop, with ${exact(SEGMENTS)} future segments`, amount: SEGMENTS },
  heldWindows: { label: `${exact(WINDOWS)} held windows`, amount: WINDOWS },
  gapChains: { label: "fresh chains that start with a gap", amount: CHAINS },
  describe: { label: "256 idle `describe` connections", amount: 0 },
};

/** Each habit has servers of its own, since what it leaves behind would disturb the next, and the quiet trials. */
async function measure(habit: HabitName, undisturbed: Bystanders) {
  const bystanders = await startBystanders();
  const { system } = bystanders;
  const order = await startRogue(system, habit);
  const before = { aggregator: storedBytes(system, "aggregator"), keyholder: storedBytes(system, "keyholder") };

  // A round in that window warms the servers up, and takes what the device has put there to the keyholder.
  const endedWindow = bystanders.windowNow() - 1;
  await order({ type: "prepare", amount: CASES[habit].amount, endedWindow });
  await bystanders.timeRound(endedWindow);

  const contenders = {
    quiet: () => undisturbed.watch(TRIAL_MS),
    async disturbed() {
      await order({ type: "start" });
      const seen = await bystanders.watch(TRIAL_MS);
      await order({ type: "stop" });
      return seen;
    },
  };
  const { quiet, disturbed } = await interleave(contenders, { trials: TRIALS, warmUps: 0 });
  const { frames, requests, refusals } = await order({ type: "stop" });
  if (frames + requests + refusals.length === 0) throw new Error(`no server answered the device in "${habit}"`);
  return {
    quiet,
    disturbed,
    ratio: disturbed.ackMs / quiet.ackMs,
    frames,
    requests,
    refusals: refusals.length,
    refusalCodes: [...new Set(refusals)],
    aggregatorGrowthBytes: storedBytes(system, "aggregator") - before.aggregator,
    keyholderGrowthBytes: storedBytes(system, "keyholder") - before.keyholder,
  };
}

export async function run() {
  const undisturbed = await startBystanders();
  await undisturbed.watch(TRIAL_MS);
  const habits = keysOf(CASES);
  const figures = await recordInTurn(habits, (habit) => releasing(() => measure(habit, undisturbed)));

  const worst = Math.max(...habits.map((habit) => figures[habit].ratio));
  const goals = [
    goalUnder("median acknowledgement beside a misbehaving device, worst case", worst, TARGET_RATIO, times),
  ];
  const delays = habits.map((habit) => {
    const { quiet, disturbed, ratio } = figures[habit];
    const both = (key: keyof typeof quiet) => `${duration(disturbed[key])} (${duration(quiet[key])})`;
    return [CASES[habit].label, both("ackMs"), times(ratio), both("ackP99Ms"), both("roundMs"), both("enrolMs")];
  });
  const traces = habits.map((habit) => {
    const { frames, requests, refusals, refusalCodes, aggregatorGrowthBytes, keyholderGrowthBytes } = figures[habit];
    const refused = [exact(refusals), ...refusalCodes.map((code) => `\`${code}\``)].join(" ");
    const growth = [aggregatorGrowthBytes, keyholderGrowthBytes].map(bytes);
    return [CASES[habit].label, exact(frames), exact(requests), refused, ...growth];
  });
  const markdown = block(
    "### Beside a misbehaving device",
    `An honest device sends a reading every ${SEND_EVERY_MS} ms, and each is timed from \`send\`, through its outbox, ` +
      "to the acknowledgement. Meanwhile three others fill a one-second window, whose round is timed from the end of " +
      `its grace, and a new device enrols. ${TRIALS} trials of at least ${duration(TRIAL_MS)} alternate with as many ` +
      "on servers that nobody disturbs, whose figures are in brackets.",
    table(
      ["the other device", "median acknowledgement", "against quiet", "99th percentile", "live round", "enrolment"],
      delays,
    ),
    "The misbehaving device has a process of its own. When it is refused, it connects again on a new chain. It sends up to " +
      `${exact(SEGMENTS)} of the even numbers, or ${exact(CHAINS)} of the fresh chains, before the trials, and more ` +
      "as fast as they are answered during them. The stores' growth includes what the honest devices add.",
    table(
      ["the other device", "frames answered", "other answers", "refusals", "aggregator grew", "keyholder grew"],
      traces,
    ),
    stateGoals(goals),
  );
  return { figures, goals, markdown };
}
