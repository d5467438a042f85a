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

/** A fall that was believed. It is remembered, since the way back from it is no use. */
interface Fall {
  /** How far the register was seen to fall. */
  drop: bigint;
  /** How far below the old level counting went on. After a reset, that is all the way to zero. */
  depth: bigint;
  isReset: boolean;
  /** From the last sample at the old level to the accepted one. An age is right even when the clock steps. */
  ageMs: number;
}

export interface Register {
  accepted: Sample;
  /** The accepted sample's time before the clock first stepped back from it. */
  formerTime?: number | undefined;
  /** Doubtful samples since then that agree with one another. Its last is the newest sample of all. */
  run?: { first: Sample; last: Sample; rises: number } | undefined;
  falls?: Fall[] | undefined;
  /** With `resets`, the most that it has risen in one step, for each interval that the step took. */
  peak?: bigint | undefined;
  /** What a false reset counted too much. It is taken from the next rises. */
  owed?: bigint | undefined;
}

export interface Judgement {
  verdict: "plausible" | "returned" | "mayHaveReturned" | "reset" | "replaced" | "doubtful";
  register: Register;
  /** What to count: a rise from this time to the sample's. */
  rise?: { from: number; amount: bigint };
}

/** A glitch seldom rises so often in a row, and a working meter soon does. */
const RISES_TO_BELIEVE = 3;
/** A sum of registers seldom lacks more parts at once. */
const FALLS_REMEMBERED = 4;
/** Long enough for two false samples of an hourly meter, and shorter than the idle night that follows a true reset. */
const BRIEF_MS = 3 * 3_600_000;

/** Judges a sample that is later than all before it. */
export function judge(rules: RegisterRules, register: Register, sample: Sample): Judgement {
  const { accepted, run, falls = [], peak = 0n, owed = 0n } = register;
  const elapsedMs = sample.time - accepted.time;
  const step = sample.value - accepted.value;
  const accept = (verdict: Judgement["verdict"], from: number, amount: bigint, open: Fall[]): Judgement => ({
    verdict,
    register: {
      accepted: sample,
      falls: open
        .map((fall) => ({ ...fall, ageMs: fall.ageMs + elapsedMs }))
        .filter(({ ageMs }) => ageMs <= rules.maxGapMs)
        .slice(-FALLS_REMEMBERED),
      peak:
        rules.resets && verdict !== "returned" ? larger(peak, perInterval(rules, amount, sample.time - from)) : peak,
      owed: larger(0n, owed - amount),
    },
    rise: { from, amount: larger(0n, amount - owed) },
  });

  const back = wayBack(rules, register, sample);
  if (back && isPlausible(rules, larger(0n, back.use), elapsedMs)) {
    return accept("returned", accepted.time, back.use, back.open);
  }

  if (isPlausible(rules, step, elapsedMs)) {
    const isUnclear = falls.some(({ drop }) => step >= drop) && perInterval(rules, step, elapsedMs) > peak;
    return accept(isUnclear ? "mayHaveReturned" : "plausible", accepted.time, step, falls);
  }

  const hasFallen = ({ value }: Sample): boolean => 10n * value < 9n * accepted.value;
  if (rules.resets && run && hasFallen(run.last) && hasFallen(sample) && isPlausible(rules, sample.value, elapsedMs)) {
    const fall = { drop: accepted.value - run.last.value, depth: accepted.value, isReset: true, ageMs: 0 };
    return accept("reset", accepted.time, sample.value, [fall]);
  }

  const agrees = run && isPlausible(rules, sample.value - run.last.value, sample.time - run.last.time);
  const rises = agrees ? run.rises + Number(sample.value > run.last.value) : 0;
  const first = agrees && rises > 0 ? run.first : sample;
  if (rises < RISES_TO_BELIEVE) {
    return { verdict: "doubtful", register: { ...register, run: { first, last: sample, rises } } };
  }

  // A return that brings more than one step's use could be a spike, so it has had to wait for this run.
  const late = wayBack(rules, register, first);
  const rise = sample.value - first.value;
  if (late && isPlausible(rules, larger(0n, late.use), first.time - late.since)) {
    return accept("returned", late.since, late.use + rise, late.open);
  }
  const drop = accepted.value - first.value;
  const fall = { drop, depth: drop, isReset: false, ageMs: 0 };
  return accept("replaced", first.time, rise, drop > 0n ? [...falls, fall] : falls);
}

/** If the step to this sample undoes any falls: what is left of it as use, since when, and the falls that remain. */
function wayBack(
  rules: RegisterRules,
  { accepted, falls = [], peak = 0n }: Register,
  sample: Sample,
): { use: bigint; since: number; open: Fall[] } | undefined {
  const elapsedMs = sample.time - accepted.time;
  let use = sample.value - accepted.value;
  let since = accepted.time;
  let open = falls;
  for (const fall of falls.toSorted((one, other) => Number(other.drop - one.drop))) {
    // After a true reset, one step can be as large as all of yesterday. It takes a second sign to call that a return.
    const isBrief = fall.ageMs + elapsedMs <= BRIEF_MS && use <= 2n * fall.drop;
    const isUnusual = perInterval(rules, use, elapsedMs) > (peak > 0n ? smaller(rules.max, 2n * peak) : rules.max);
    if (use < fall.drop || (fall.isReset && !isBrief && !isUnusual)) continue;
    use -= fall.depth;
    since = Math.min(since, accepted.time - fall.ageMs);
    open = open.filter((other) => other !== fall);
  }
  return open === falls ? undefined : { use, since, open };
}

function isPlausible({ max, intervalMs, maxGapMs }: RegisterRules, rise: bigint, elapsedMs: number): boolean {
  return (
    elapsedMs <= maxGapMs && rise >= 0n && rise * BigInt(intervalMs) <= max * BigInt(Math.max(intervalMs, elapsedMs))
  );
}

function perInterval({ intervalMs }: RegisterRules, rise: bigint, elapsedMs: number): bigint {
  return (rise * BigInt(intervalMs)) / BigInt(Math.max(intervalMs, elapsedMs));
}

export function larger(one: bigint, other: bigint): bigint {
  return one > other ? one : other;
}

export function smaller(one: bigint, other: bigint): bigint {
  return one < other ? one : other;
}
