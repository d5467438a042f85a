// Which samples of a register to believe. Registers read 0 for a night, slip a digit, and are reset or replaced.

/** Times are Unix milliseconds, and values are in steps of 10^−decimals. */
export interface Sample {
  time: number;
  value: bigint;
}

export interface RegisterRules {
  /** The most that it rises in one interval. */
  max: bigint;
  intervalMs: number;
  maxGapMs: number;
  resets: boolean;
}

export interface Register {
  accepted: Sample;
  /** The accepted sample's time before the clock first stepped back from it. */
  formerTime?: number | undefined;
  /** Doubtful samples since then that agree with one another. Its last is the newest sample of all. */
  run?: { first: Sample; last: Sample; rises: number } | undefined;
}

export interface Judgement {
  verdict: "plausible" | "reset" | "replaced" | "doubtful";
  register: Register;
  /** What to count: a rise from this time to the sample's. */
  rise?: { from: number; amount: bigint };
}

/** A glitch seldom rises so often in a row, and a working meter soon does. */
const RISES_TO_BELIEVE = 3;

function isPlausible({ max, intervalMs, maxGapMs }: RegisterRules, before: Sample, after: Sample): boolean {
  const elapsedMs = after.time - before.time;
  const rise = after.value - before.value;
  return (
    elapsedMs <= maxGapMs && rise >= 0n && rise * BigInt(intervalMs) <= max * BigInt(Math.max(intervalMs, elapsedMs))
  );
}

/** Judges a sample that is later than all before it. */
export function judge(rules: RegisterRules, register: Register, sample: Sample): Judgement {
  const { accepted, run } = register;
  const accept = (verdict: Judgement["verdict"], since: Sample): Judgement => ({
    verdict,
    register: { accepted: sample },
    rise: { from: since.time, amount: sample.value - since.value },
  });
  if (isPlausible(rules, accepted, sample)) return accept("plausible", accepted);

  const zero = { time: accepted.time, value: 0n };
  const hasFallen = ({ value }: Sample): boolean => 10n * value < 9n * accepted.value;
  if (rules.resets && run && hasFallen(run.last) && hasFallen(sample) && isPlausible(rules, zero, sample)) {
    return accept("reset", zero);
  }

  const extended = run && isPlausible(rules, run.last, sample) ? run : undefined;
  const rises = extended ? extended.rises + Number(sample.value > extended.last.value) : 0;
  const first = extended && rises > 0 ? extended.first : sample;
  if (rises === RISES_TO_BELIEVE) return accept("replaced", first);
  return { verdict: "doubtful", register: { ...register, run: { first, last: sample, rises } } };
}
