// Picks the windows to seal, and seals many of them, of any streams, in each transaction.
import { stateOf } from "@blindsum/core/round";
import { groupBy } from "@blindsum/core/support";
import type { Context } from "../context.js";
import type { Sql } from "../store/database.js";
import { IN_WINDOW, joinIds, keyOf, segmentIdsOfEach, type WindowOf } from "../store/per-window.js";
import { IS_OPEN, OPEN_PLACES } from "../store/schema.js";
import { lockEachOpen, restartTimers } from "../store/segments.js";
import {
  type LiveWindows,
  lastWindowOf,
  type SizedWindow,
  sizesOf,
  streamsIn,
  unmarkFull,
  windowsIn,
} from "../store/windows.js";
import { sealRounds } from "./rounds.js";

/** Folding waits while a transaction seals, so one takes only so much. A single window is never split for this. */
const WINDOWS_IN_TRANSACTION = 256;
const SEGMENTS_IN_TRANSACTION = 20_000;
/** A smaller step back of the clock is simply waited out. */
export const STEP_BACK_MS = 5000;

/** A flush ignores the timers, for the windows that had a segment when it began. */
export interface Flush {
  newestSegment: number;
}

/** Windows of one stream whose segments are to make one round. */
interface Lot {
  windows: [WindowOf, ...WindowOf[]];
  segments: number;
}

/** Seals those of the live windows that are due, and returns how many rounds that made. */
export async function sealDue(context: Context, { enough, now }: LiveWindows, onSealed: () => void): Promise<number> {
  const { database, settings } = context;
  const ended = enough.filter(({ stream, window }) => window < stream.windowOf(now));
  // After the clock is set back, arrivals lie in the future, and their timers would wait as long as the jump was.
  const stalled = ended.filter(({ lastArrival }) => lastArrival > now + STEP_BACK_MS);
  for (const batch of batchesOf(stalled)) await database.transaction((sql) => restartTimers(sql, batch));

  const due = ended.filter((open) => stateOf(open.stream, open, settings, now) === "due");
  return sealLots(context, due.map(alone), onSealed);
}

/** Seals every window that has enough devices, then pools the rest, and returns how many rounds that made. */
export async function sealAll(context: Context, flush: Flush, onSealed: () => void): Promise<number> {
  const open = await context.database.read((sql) => windowsToFlush(context, sql));
  const inScope = open.filter(({ oldestSegment }) => oldestSegment <= flush.newestSegment);
  const hasEnough = ({ stream, devices }: SizedWindow): boolean => devices >= stream.minDevices;
  const short = groupBy(
    inScope.filter((each) => !hasEnough(each)),
    ({ stream }) => stream,
  );
  const pools = [...short.values()].flatMap(([first, ...others]): Lot[] => {
    if (!first || others.length === 0) return [];
    return [
      { windows: [first, ...others], segments: others.reduce((all, { segments }) => all + segments, first.segments) },
    ];
  });
  return sealLots(context, [...inScope.filter(hasEnough).map(alone), ...pools], onSealed);
}

/** Every open window that is not dated too far ahead, oldest first. */
async function windowsToFlush({ catalogue, settings }: Context, sql: Sql): Promise<SizedWindow[]> {
  const now = await sql.now();
  const windows = new Map<string, WindowOf>();
  for (const place of OPEN_PLACES) {
    for (const open of await windowsIn(sql, catalogue.among(await streamsIn(sql, place)), place)) {
      if (open.window <= lastWindowOf(open.stream, now, settings).window) windows.set(keyOf(open), open);
    }
  }
  return sizesOf(sql, [...windows.values()]);
}

function alone(open: SizedWindow): Lot {
  return { windows: [open], segments: open.segments };
}

async function sealLots(context: Context, lots: Lot[], onSealed: () => void): Promise<number> {
  // A stream's rounds are numbered across its groups, so each window's are kept together, and pools come last.
  const timeOf = ({ windows }: Lot): number =>
    windows.length > 1 ? Number.MAX_VALUE : windows[0].window * windows[0].stream.intervalMs;
  let rounds = 0;
  for (const batch of batchesOf(lots.sort((a, b) => timeOf(a) - timeOf(b)))) {
    const sealed = await context.database.transaction((sql) => sealBatch(context, sql, batch));
    if (sealed > 0) onSealed();
    rounds += sealed;
  }
  return rounds;
}

/** In batches that each fit a transaction. */
export function* batchesOf<Item extends { segments: number }>(
  items: Item[],
  most: number = WINDOWS_IN_TRANSACTION,
): Generator<Item[]> {
  let batch: Item[] = [];
  let segments = 0;
  for (const item of items) {
    batch.push(item);
    segments += item.segments;
    if (batch.length < most && segments < SEGMENTS_IN_TRANSACTION) continue;
    yield batch;
    batch = [];
    segments = 0;
  }
  if (batch.length > 0) yield batch;
}

async function sealBatch(context: Context, sql: Sql, lots: Lot[]): Promise<number> {
  const windows = lots.flatMap((lot) => lot.windows);
  const idsOfWindows = await segmentIdsOfEach(sql, windows, `${IS_OPEN} AND ${IN_WINDOW}`);
  const ids = lots.map((lot) => joinIds(idsOfWindows.splice(0, lot.windows.length)));
  const locked = await lockEachOpen(sql, ids);
  const candidates = lots.map((lot, index) => ({ stream: lot.windows[0].stream, segments: locked[index] ?? [] }));
  const rounds = await sealRounds(context, sql, candidates);
  await unmarkFull(sql, windows);
  return rounds.length;
}
