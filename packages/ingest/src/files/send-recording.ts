/** Puts a recording's unsent rows in the devices' outboxes, each batch in one commit with the positions that count it. */
import { bisect, groupBy, pages } from "@blindsum/core/support";
import {
  batchSize,
  halves,
  interrupted,
  lacksRoom,
  type Sink,
  STOP_GRACE_MS,
  STOPPED,
  unlessStopped,
} from "../sink.js";
import { batchesInTimeOrder } from "./batches.js";
import { refuseUndatedExcess } from "./excess.js";
import { itemAt } from "./number-list.js";
import { formatPosition, type Position, withoutOldHashes } from "./position.js";
import { NO_TIME, type Recording, type Track } from "./recording.js";
import { type Backlog, planDevice } from "./resume.js";

export interface SendProgress {
  signal: AbortSignal;
  /** Hears how much is done, from 0 to 1. */
  onProgress?(share: number): void;
}

/** A backlog on its way to a device. Its position moves on with each commit. */
interface Sending extends Backlog {
  readonly sink: Sink;
  position: Position;
}

/** Rows that one device is to send, oldest first. */
interface Queue {
  readonly sink: Sink;
  readonly rows: readonly number[];
  /** Parts some of the rows by the sending that each belongs to. */
  split(rows: readonly number[]): ReadonlyMap<Sending, readonly number[]>;
}

/** Each device's part of a batch costs a sync, so a large fleet takes several batches' worth at once. */
const DEVICES_IN_BATCH = 10;
const MOST_BATCHES = 5;

/** Sends what earlier commands left unfinished and then what is new, each oldest first across all devices. */
export async function sendRecording(
  recording: Recording,
  tracksBySink: ReadonlyMap<Sink, readonly Track[]>,
  { signal, onProgress }: SendProgress,
): Promise<void> {
  const unfinished: Sending[] = [];
  const added: Sending[] = [];
  // Every device is planned before any sends, so that a refusal sends nothing.
  for (const [sink, tracks] of tracksBySink) {
    const plan = planDevice(recording, tracks, sink.positions);
    refuseUndatedExcess(recording, [...plan.unfinished, ...plan.added]);
    for (const backlog of plan.unfinished) unfinished.push({ ...backlog, sink });
    for (const backlog of plan.added) added.push({ ...backlog, sink });
  }
  for (const sink of tracksBySink.keys()) {
    const aged = withoutOldHashes(sink.positions, Date.now());
    if (aged.length > 0) await sink.sendAll([], Object.fromEntries(aged));
  }
  const { tally } = recording;
  // Positions pass over rows outside the span too, but no later run may call those sent.
  const dueCount = [...unfinished, ...added].reduce(
    (count, { sink, rows }) => count + countInside(recording, sink, rows),
    0,
  );
  let inside = 0;
  for (const [sink, tracks] of tracksBySink)
    for (const { rows } of tracks) inside += countInside(recording, sink, rows);
  tally.outside = countRows(recording.tracks) - inside;
  tally.sentBefore = inside - dueCount;

  for (const sendings of [unfinished, added]) {
    const due = sendings.filter(({ rows }) => rows.length > 0);
    if (due.length === 0) continue;
    const queues = Array.from(
      groupBy(due, ({ sink }) => sink),
      ([sink, own]) => queueOf(recording, sink, own),
    );
    await commitAll(recording, queues, signal, () => onProgress?.(tally.sent / Math.max(1, dueCount)));
  }
}

/** A device's commits follow one another. It may be one batch ahead of the others, so that their disks hold up no work. */
async function commitAll(
  recording: Recording,
  queues: Queue[],
  signal: AbortSignal,
  onBatch: () => void,
): Promise<void> {
  const latest = new Map<Sink, Promise<void>>();
  const finish = async (commits: Promise<unknown>): Promise<void> => {
    if ((await unlessStopped(commits, signal, STOP_GRACE_MS)) === STOPPED) throw interrupted();
    onBatch();
  };
  const size = batchSize(recording.stream);
  const fleetSize = size * Math.min(MOST_BATCHES, Math.ceil(queues.length / DEVICES_IN_BATCH));
  const commitUnlessStopped = async (part: Queue): Promise<void> => {
    // A device takes a commit whole, so this bounds how far it goes past its outbox's limit.
    for (const rows of pages(part.rows, size)) {
      if (signal.aborted) throw interrupted();
      await commit(recording, { ...part, rows });
    }
  };
  let before: Promise<unknown> = Promise.resolve();
  for (const batch of batchesInTimeOrder(queues, recording.times, fleetSize)) {
    for (const part of batch) {
      latest.set(
        part.sink,
        Promise.resolve(latest.get(part.sink)).then(() => commitUnlessStopped(part)),
      );
    }
    const commits = Promise.all(batch.map(({ sink }) => latest.get(sink)));
    // Its failure is met in its turn.
    commits.catch(() => {});
    await finish(before);
    before = commits;
  }
  await finish(before);
}

function countRows(lists: readonly { rows: readonly number[] }[]): number {
  return lists.reduce((count, { rows }) => count + rows.length, 0);
}

function countInside({ times }: Recording, sink: Sink, rows: readonly number[]): number {
  let inside = 0;
  for (const row of rows) if (!sink.isOutside?.(times.at(row) === NO_TIME ? undefined : times.at(row))) inside++;
  return inside;
}

function queueOf({ compareOldestFirst }: Recording, sink: Sink, sendings: readonly Sending[]): Queue {
  const first = itemAt(sendings, 0);
  if (sendings.length === 1) return { sink, rows: first.rows, split: (rows) => new Map([[first, rows]]) };
  // Each sending has rows of another file, and a recording numbers its rows file by file.
  const byFile = sendings.toSorted((a, b) => itemAt(b.rows, 0) - itemAt(a.rows, 0));
  const starts = byFile.map(({ rows }) => rows.reduce((least, row) => Math.min(least, row)));
  const sendingOf = (row: number): Sending =>
    itemAt(
      byFile,
      bisect(starts.length, (at) => itemAt(starts, at) <= row),
    );
  const rows = sendings.flatMap((sending) => sending.rows).sort(compareOldestFirst);
  return { sink, rows, split: (some) => groupBy(some, sendingOf) };
}

async function commit(recording: Recording, queue: Queue): Promise<void> {
  const { sink, rows } = queue;
  const positions: Record<string, string> = {};
  const advanced = Array.from(queue.split(rows), ([sending, { length }]) => {
    const position = { ...sending.position, sentSinceSettled: sending.position.sentSinceSettled + length };
    positions[sending.key] = formatPosition(position);
    return { sending, position };
  });
  try {
    await sendRows(recording, sink, rows, positions);
  } catch (error) {
    if (rows.length === 1 || !lacksRoom(error)) throw error;
    for (const half of halves(rows)) await commit(recording, { ...queue, rows: half });
    return;
  }
  for (const { sending, position } of advanced) sending.position = position;
  recording.tally.sent += countInside(recording, sink, rows);
}

/** Not async, so that the values are garbage once they are encrypted, and do not outlive the wait for the disk. */
function sendRows(
  { times, spool }: Recording,
  sink: Sink,
  rows: readonly number[],
  positions: Record<string, string>,
): Promise<void> {
  const readings = rows.map((row) => {
    const time = times.at(row);
    return { values: spool.get(row), time: time === NO_TIME ? undefined : time };
  });
  return sink.sendAll(readings, positions);
}
