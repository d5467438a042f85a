// Sorts segments that cannot be sealed yet out of the live ones, so that no later pass reads them until their time.
import { stateOf, timersStartOf } from "@blindsum/core/round";
import { pages } from "@blindsum/core/support";
import type { Context } from "../context.js";
import type { Sql } from "../store/database.js";
import { aheadAgain, datedAhead, heldInFilled, noLongerAhead, waitingIn } from "../store/held.js";
import { deleteHoldTimers, type HoldTimer, holdTimersDue, holdTimersOf, saveHoldTimers } from "../store/hold-timers.js";
import { IN_WINDOW, keyOf, segmentIdsOfEach, type WindowOf } from "../store/per-window.js";
import { FUTURE, LIVE, OPEN_PLACES, POOLABLE, WAITING } from "../store/schema.js";
import { lockEachOpen, lockOpenSegments } from "../store/segments.js";
import { deleteSegments, lockTallies, moveSegments } from "../store/tallies.js";
import {
  isTooEarly,
  type LiveWindows,
  lastWindowOf,
  markFull,
  type StoredWindow,
  streamsIn,
} from "../store/windows.js";
import { writeOff } from "../store/write-offs.js";
import { batchesOf, STEP_BACK_MS } from "./seal.js";

/** Folding waits for a transaction, and due windows wait for a pass, so each takes only so much. */
const ROWS_IN_TRANSACTION = 1024;
const TRANSACTIONS_IN_STEP = 32;
/** While windows that are still filling have fewer live segments, reading them again costs less than a commit. */
const FEW_SEGMENTS = 16;

export interface Sorted {
  /** Whether it got through everything. */
  isDone: boolean;
  madePoolable: boolean;
}

export async function sortWindows(context: Context, live: LiveWindows, isThorough: boolean): Promise<Sorted> {
  const { database, settings } = context;
  const { now, enough } = live;
  // This must finish, or segments of a window that has filled could be pooled or set aside.
  await wake(context, async (sql) => {
    const found = await heldInFilled(sql, enough, ROWS_IN_TRANSACTION);
    found.push(...(await noLongerAhead(sql, await lastWindows(context, sql, [FUTURE], now), ROWS_IN_TRANSACTION)));
    if (!isThorough) return found;
    const lacking = await lastWindows(context, sql, [WAITING, POOLABLE], now);
    return found.concat(await aheadAgain(sql, lacking, ROWS_IN_TRANSACTION));
  });
  const early = enough.filter((open) => isTooEarly(open, now, settings));
  if (early.reduce((all, { segments }) => all + segments, 0) >= FEW_SEGMENTS) {
    for (const page of pages(early, ROWS_IN_TRANSACTION)) await database.transaction((sql) => markFull(sql, page));
  }

  const isWorthIt = ({ stream, window, segments }: StoredWindow): boolean =>
    window < stream.windowOf(now) || segments >= FEW_SEGMENTS;
  const held = [await hold(context, live.short.filter(isWorthIt), WAITING), await hold(context, live.future, FUTURE)];
  const timers = await runHoldTimers(context, now);
  return { ...timers, isDone: timers.isDone && held.every(Boolean) };
}

/** For each stream that has segments in these places, the last window that is not dated too far ahead. */
async function lastWindows(
  { catalogue, settings }: Context,
  sql: Sql,
  places: number[],
  now: number,
): Promise<WindowOf[]> {
  const digests = new Set<string>();
  for (const place of places) for (const digest of await streamsIn(sql, place)) digests.add(digest);
  return catalogue.among(digests).map((stream) => lastWindowOf(stream, now, settings));
}

/** Repeats a transaction, letting frames in between, until `find` finds nothing. Returns whether it got there. */
async function inSteps<Found>(
  { database, environment }: Context,
  find: (sql: Sql) => Promise<Found[]>,
  work: (sql: Sql, found: Found[]) => Promise<void>,
): Promise<boolean> {
  for (let step = 0; step < TRANSACTIONS_IN_STEP; step++) {
    const found = await database.read(find);
    if (found.length === 0) return true;
    await database.transaction((sql) => work(sql, found));
    await environment.breathe();
  }
  return false;
}

/** Makes live again all that is held for a cause that has passed. */
async function wake(context: Context, find: (sql: Sql) => Promise<number[]>): Promise<void> {
  const makeLive = async (sql: Sql, ids: number[]): Promise<void> => {
    const segments = await lockOpenSegments(sql, [...new Set(ids)]);
    await moveSegments(
      sql,
      segments.map(({ id }) => id),
      LIVE,
    );
  };
  for (let done = false; !done; ) done = await inSteps(context, find, makeLive);
}

async function hold(context: Context, windows: StoredWindow[], place: number): Promise<boolean> {
  const batches = [...batchesOf(windows, ROWS_IN_TRANSACTION)];
  for (const batch of batches.slice(0, TRANSACTIONS_IN_STEP)) {
    await context.database.transaction(async (sql) => {
      const live = await lockEachOpen(sql, await segmentIdsOfEach(sql, batch, `place = ${LIVE} AND ${IN_WINDOW}`));
      // What came after a window was judged may have filled it, and is left for the next pass. Ids are not given out
      // in the order of commits, so the count must agree too.
      const unchanged = batch.flatMap((judged, index) => {
        const segments = (live[index] ?? []).filter((each) => each.place === LIVE && each.id <= judged.newestSegment);
        return judged.segments === segments.length ? [{ judged, segments }] : [];
      });
      const ids = unchanged.flatMap(({ segments }) => segments.map(({ id }) => id));
      await moveSegments(sql, ids, place);
      if (place === WAITING)
        await startHoldTimers(
          sql,
          unchanged.map(({ judged }) => judged),
        );
    });
    await context.environment.breathe();
  }
  return batches.length <= TRANSACTIONS_IN_STEP;
}

async function startHoldTimers(sql: Sql, windows: StoredWindow[]): Promise<void> {
  await lockTallies(sql);
  const running = new Map((await holdTimersOf(sql, windows)).map((timer) => [keyOf(timer), timer]));
  const timers = windows.map((open) => {
    const { stream, window } = open;
    const earlier = running.get(keyOf(open)) ?? open;
    const lastArrival = Math.max(earlier.lastArrival, open.lastArrival);
    // A segment that grew after the clock was set back seems to have begun in the future.
    const firstArrival = Math.min(earlier.firstArrival, open.firstArrival, lastArrival);
    return { stream, window, firstArrival, lastArrival, since: Math.max(timersStartOf(stream, window), firstArrival) };
  });
  await saveHoldTimers(sql, timers);
}

/** Makes poolable the segments of each window whose hold has passed. */
async function runHoldTimers(context: Context, now: number): Promise<Sorted> {
  const { catalogue, settings } = context;
  const waitMs = Math.max(settings.graceMs, settings.holdMs);
  const hasPassed = (timer: HoldTimer): boolean =>
    stateOf(timer.stream, { ...timer, devices: 0 }, settings, now) === "poolable";
  const postponed = (timer: HoldTimer): HoldTimer => {
    const end = timersStartOf(timer.stream, timer.window);
    if (timer.lastArrival > now + STEP_BACK_MS) {
      const firstArrival = Math.min(timer.firstArrival, now);
      return { ...timer, firstArrival, lastArrival: now, since: Math.max(end, firstArrival) };
    }
    // A timer ends one hold after the last arrival, or at its cap, which is a whole number of holds after the first.
    return { ...timer, since: Math.min(Math.max(end, timer.lastArrival), timer.since + Math.max(1, waitMs)) };
  };
  let madePoolable = false;
  const isDone = await inSteps(
    context,
    async (sql) => {
      const due = await holdTimersDue(sql, catalogue.refused(), now - waitMs, now + STEP_BACK_MS, ROWS_IN_TRANSACTION);
      return due.flatMap(([digest, window]) => catalogue.among([digest]).map((stream) => ({ stream, window })));
    },
    async (sql, windows) => {
      // Under this lock no held segment grows or leaves, so their chains need none.
      await lockTallies(sql);
      const timers = await holdTimersOf(sql, windows);
      const passed = timers.filter(hasPassed);
      madePoolable ||= passed.length > 0;
      await moveSegments(sql, await waitingIn(sql, passed), POOLABLE);
      await deleteHoldTimers(sql, passed);
      await saveHoldTimers(sql, timers.filter((timer) => !hasPassed(timer)).map(postponed));
    },
  );
  return { isDone, madePoolable };
}

/** Deletes the readings that are dated too far ahead, and records them as discarded. */
export async function discardFuture(context: Context): Promise<void> {
  const last = await context.database.read(async (sql) => lastWindows(context, sql, OPEN_PLACES, await sql.now()));
  const find = (sql: Sql): Promise<number[]> => datedAhead(sql, last, ROWS_IN_TRANSACTION);
  const discard = async (sql: Sql, ids: number[]): Promise<void> => {
    const segments = await lockOpenSegments(sql, ids);
    await deleteSegments(
      sql,
      segments.map(({ id }) => id),
    );
    await writeOff(
      sql,
      "discarded",
      segments.map(({ device, from, to }) => [device, to - from]),
    );
  };
  for (let done = false; !done; ) done = await inSteps(context, find, discard);
}
