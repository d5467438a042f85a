// Judges version 2's rounds by the rules of who is in a total. It sees what is published and when, and what devices and
// operators did, but never the aggregator's store, and it shares no code with the sealer.
//
// It cannot see when a round was sealed: only that this was after its last reading arrived, and before it appeared. So
// each rule is applied at whichever moment in between asks the least.
import type { Round } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import type { CrowdSettings } from "../../packages/core/src/stream/stream.js";
import type { Reading } from "./reading.js";
import { isEven } from "./rounds.js";
import type { World } from "./world.js";

const NEVER = Number.NEGATIVE_INFINITY;
const ALWAYS = Number.POSITIVE_INFINITY;

interface Enrolled {
  group: string | undefined;
  /** The first window of its span. */
  from: number;
  /** When a node first let it in, and so surely knew of it. */
  welcomedAt: number;
}

/** A published round, with the times between which it was sealed. */
interface Sighting {
  round: Round;
  readings: readonly Reading[];
  windows: number[];
  earliest: number;
  latest: number;
  /** Whether it would have broken a rule, had it not been its window's first. */
  mustBeFirst: boolean;
}

export class Observer {
  readonly #world: World;
  readonly #readings: readonly Reading[];
  readonly #devices = new Map<string, Enrolled>();
  readonly #revoked = new Set<string>();
  readonly #rounds: Sighting[] = [];
  readonly #pools: Sighting[] = [];
  readonly #flushes: { from: number; to: number }[] = [];
  readonly #restores: number[] = [];

  constructor(world: World, readings: readonly Reading[]) {
    this.#world = world;
    this.#readings = readings;
  }

  enrolled(device: string, group: string | undefined, from = NEVER): void {
    if (!this.#devices.has(device)) this.#devices.set(device, { group, from, welcomedAt: ALWAYS });
  }

  welcomed(id: string): void {
    const device = this.#devices.get(id) as Enrolled;
    device.welcomedAt = Math.min(device.welcomedAt, this.#world.now);
  }

  revoked(id: string): void {
    this.#revoked.add(id);
  }

  restored(): void {
    this.#restores.push(this.#world.now);
  }

  /** Returns a function to call when the flush has ended. */
  flushBegins(): () => void {
    const flush = { from: this.#world.now, to: ALWAYS };
    this.#flushes.push(flush);
    return () => {
      flush.to = Math.min(flush.to, this.#world.now);
    };
  }

  isInSpan({ device, window }: Reading): boolean {
    return window >= (this.#devices.get(device) as Enrolled).from;
  }

  published(round: Round, readings: readonly Reading[]): void {
    const world = this.#world;
    for (const reading of readings) {
      world.require(this.isInSpan(reading), `round ${round.round} has reading ${reading.counter}, outside its span`);
      world.require(reading.group === round.group, `round ${round.round} has a reading of another group`);
    }
    if (!world.stream.crowds || world.violation) return;
    const windows = [...new Set(readings.map(({ window }) => window))];
    const earliest = Math.max(...readings.map(arrivalOf));
    const seen = { round, readings, windows, earliest, latest: world.now, mustBeFirst: false };

    // A pool of one window looks like any other round.
    const asRound = windows.length > 1 ? "it has several windows" : this.#faultAsRound(seen);
    const asPool = this.#faultAsPool(seen);
    world.require(
      !asRound || !asPool,
      `round ${round.round} is no window's round, since ${asRound}, and no pool, since ${asPool}`,
    );
    seen.mustBeFirst &&= asPool !== undefined;
    this.#rounds.push(seen);
    if (asRound) this.#pools.push({ ...seen, earliest: this.#earliestAsPool(seen) });
    const kind = asRound ? (this.#flushOf(seen) ? "flushed pool" : "pool") : round.late ? "late" : "first";
    world.note(`the observer passes a round: ${kind}`, round.round);
  }

  /** The most devices that a crowd in this window can need. */
  largestCrowd(group: string | undefined, window: number): number {
    const { now, clockSlackMs } = this.#world;
    const mayBeNew = now - clockSlackMs <= this.#world.lastEnrolmentAt + this.#crowds.patienceMs;
    const expected = this.#members(group, window).filter(({ sent }) => {
      const isSilent = !sent.some((reading) => this.#isSurelyKnown(reading, ALWAYS));
      return (mayBeNew && isSilent) || this.#restores.length > 0 || this.#surround(sent, window);
    });
    return this.#crowdOf(expected.length);
  }

  get #crowds(): CrowdSettings {
    return this.#world.stream.crowds as CrowdSettings;
  }

  #crowdOf(expected: number): number {
    return Math.max(this.#world.stream.minDevices, Math.min(this.#crowds.crowd, Math.floor(expected / 2) + 1));
  }

  #faultAsRound(seen: Sighting): string | undefined {
    const { stream, timers, clockSlackMs } = this.#world;
    const { waitMs } = this.#crowds;
    const window = seen.windows[0] as number;
    const expected = this.#surelyExpected(seen, window);
    const crowdFault =
      seen.round.devices < this.#crowdOf(expected.length) &&
      `its ${seen.round.devices} devices are no crowd among ${expected.length}`;
    const lateFault = crowdFault || (!isEven(stream, seen.readings) && "it is uneven");
    const isLate = this.#isSurelyLate(seen, window);
    if (isLate && lateFault) return `it is late and ${lateFault}`;
    if (stream.isSampled && crowdFault) return `it is clocked and ${crowdFault}`;
    seen.mustBeFirst = lateFault !== false;
    if (this.#flushOf(seen)) return undefined;

    const longMs = Math.max(timers.holdMs, waitMs);
    const end = (window + 1) * stream.intervalMs + stream.settleMs;
    const open = this.#mayHaveBeenOpen(seen, window);
    const inRound = new Set(seen.readings.map(({ device }) => device));
    const newcomers = Array.from(inRound, (id) => firstArrivalOf(open.filter(({ device }) => device === id)));
    const start = Math.min(Math.max(end, ...newcomers), Math.max(end, firstArrivalOf(open)) + 2 * longMs);
    const isPast = firstArrivalOf(this.#sentIn(seen, window)) - clockSlackMs > end + stream.settleMs + waitMs;
    const isComplete = !isLate && expected.every((id) => open.some(({ device }) => device === id));
    const timerMs = isPast ? longMs : isComplete ? timers.graceMs : waitMs;
    const dueAt = Math.max(start + timerMs, Math.min(start, this.#resumedAt(seen)) + longMs);
    return seen.latest + clockSlackMs < dueAt ? `it came ${dueAt - seen.latest} ms before its timer` : undefined;
  }

  #faultAsPool(seen: Sighting): string | undefined {
    const { stream, clockSlackMs } = this.#world;
    if (!isEven(stream, seen.readings)) return "it is uneven";
    const earliest = this.#earliestAsPool(seen);
    if (earliest > seen.latest) return "its readings have not waited long enough";
    // A refusal can hold one pool up until the next has appeared.
    const near = this.#pools.find(
      (other) =>
        other.round.group === seen.round.group &&
        Math.max(seen.latest - other.earliest, other.latest - earliest) + clockSlackMs < this.#crowds.poolEveryMs,
    );
    return near && `round ${near.round.round} was one, less than poolEvery before`;
  }

  #earliestAsPool(seen: Sighting): number {
    const world = this.#world;
    const youngest = Math.max(...seen.windows.map((window) => firstArrivalOf(this.#mayHaveBeenOpen(seen, window))));
    const dueAt = Math.min(
      youngest + this.#crowds.patienceMs - world.clockSlackMs,
      this.#flushOf(seen)?.from ?? ALWAYS,
    );
    return world.scheduler.runningFrom(Math.max(seen.earliest, dueAt));
  }

  #flushOf({ earliest }: Sighting): { from: number } | undefined {
    return this.#flushes.find(({ to }) => to >= earliest);
  }

  /** A refusal can hold a first round up until a late one has appeared, so the order of rounds alone does not tell. */
  #isSurelyLate(seen: Sighting, window: number): boolean {
    const { stream, clockSlackMs } = this.#world;
    // A restore forgets the rounds of windows that had not begun.
    const forgottenBefore = this.#restores.findLast((at) => window * stream.intervalMs >= at - clockSlackMs) ?? NEVER;
    return this.#rounds.some(
      ({ round, windows, earliest, latest, mustBeFirst }) =>
        round.group === seen.round.group &&
        windows.includes(window) &&
        earliest > forgottenBefore &&
        (mustBeFirst || latest < seen.earliest),
    );
  }

  /** When the group was heard again after its last long silence. */
  #resumedAt({ round, earliest }: Sighting): number {
    const heard = this.#readings.filter((reading) => reading.group === round.group && arrivalOf(reading) <= earliest);
    const silenceMs = this.#crowds.patienceMs + this.#world.clockSlackMs;
    const resumptions = heard.map(arrivalOf).filter((at) => {
      const before = heard.filter((reading) => arrivalOf(reading) < at);
      const isAfterSilence = before.every(({ lastArrivedAt = NEVER }) => lastArrivedAt < at - silenceMs);
      return isAfterSilence && before.some((reading) => this.#isSurelyKnown(reading, at));
    });
    return Math.max(...resumptions);
  }

  /** The devices that the window expected, whichever of their readings had been delivered. */
  #surelyExpected(seen: Sighting, window: number): string[] {
    const { patienceMs } = this.#crowds;
    const areAllNew = seen.latest + this.#world.clockSlackMs < this.#world.beganAt + patienceMs;
    return this.#members(seen.round.group, window)
      .filter(({ id, welcomedAt, sent }) => {
        if (seen.readings.some(({ device }) => device === id)) return true;
        const known = sent.filter((reading) => this.#isSurelyKnown(reading, seen.earliest));
        if (known.length > 0) return this.#surround(known, window);
        return areAllNew && welcomedAt < seen.earliest && sent.every((reading) => this.#surround([reading], window));
      })
      .map(({ id }) => id);
  }

  /** The unrevoked devices whose span holds a window, with what they have sent. */
  #members(group: string | undefined, window: number): { id: string; welcomedAt: number; sent: Reading[] }[] {
    const arrived = this.#readings.filter((reading) => reading.arrived);
    const sentBy = groupBy(arrived, ({ device }) => device);
    return [...this.#devices]
      .filter(([id, device]) => device.group === group && !this.#revoked.has(id) && device.from <= window)
      .map(([id, { welcomedAt }]) => ({ id, welcomedAt, sent: sentBy.get(id) ?? [] }));
  }

  /** Whether the first of a device's readings is no later than the window, and the newest not long before it. */
  #surround(readings: Reading[], window: number): boolean {
    const patience = this.#crowds.patienceMs / this.#world.stream.intervalMs;
    return readings.some((each) => each.window <= window) && readings.some((each) => each.window >= window - patience);
  }

  /** Whether a reading was in the store by then, as one that counts and is not dated ahead. */
  #isSurelyKnown(reading: Reading, at: number): boolean {
    const { stream, timers, clockSlackMs, hasHorizons } = this.#world;
    const { window, device, acknowledgedAt = ALWAYS } = reading;
    if (acknowledgedAt >= at || reading.isForgotten || !this.isInSpan(reading)) return false;
    if (window * stream.intervalMs > arrivalOf(reading) - clockSlackMs + timers.maxSkewMs) return false;
    if (reading.round) return true;
    // It may have expired, or a false reading may have used up its device's share of the window.
    return (
      !hasHorizons &&
      !this.#readings.some((other) => other.isFalse && other.device === device && other.window === window)
    );
  }

  #sentIn({ round }: Sighting, window: number): Reading[] {
    return this.#readings.filter((each) => each.arrived && each.group === round.group && each.window === window);
  }

  #mayHaveBeenOpen(seen: Sighting, window: number): Reading[] {
    // A restored store has readings open again that were published.
    const earlier = this.#restores.length > 0 ? [] : this.#rounds.filter(({ latest }) => latest < seen.earliest);
    return this.#sentIn(seen, window).filter((reading) => !earlier.some(({ readings }) => readings.includes(reading)));
  }
}

function arrivalOf({ arrivedAt = ALWAYS }: Reading): number {
  return arrivedAt;
}

function firstArrivalOf(readings: readonly Reading[]): number {
  return Math.min(...readings.map(arrivalOf));
}
