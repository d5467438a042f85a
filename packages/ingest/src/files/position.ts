/**
 * A position says how far one device has got with one file. It commits together with the outbox, so the two always
 * agree. Only this module knows how one is stored.
 */
import { parseStored } from "@blindsum/node";
import { z } from "zod";
import { shortHash } from "./fingerprint.js";
import type { Track } from "./recording.js";

const FORMAT = 2;
const KEY_PREFIX = "file:";
/** A reading can be guessed from its hash. Exports that overlap seldom come further apart than a month. */
const HASHES_KEPT_MS = 31 * 86_400_000;

/** The first readings of a file: how many they are, and the sum of their fingerprints. */
export interface Prefix {
  readonly count: number;
  readonly sum: number;
}

export const EMPTY_PREFIX: Prefix = { count: 0, sum: 0 };

/**
 * A file that was sent with 100 readings, grew to 150 and was cut short 20 later has `settled.count` 100,
 * `target.count` 150 and `sentSinceSettled` 20.
 */
export interface Position {
  /** Of the path from which the file was last sent. */
  readonly pathHash: number;
  /** Of the first row as written, which no flag changes. */
  readonly firstRowHash: number;
  readonly isTimed: boolean;
  /** Fingerprints of a few readings, first to last, by which an edited file is known. */
  readonly samples: readonly number[];
  /** The times of those readings, which stand in for them once they are forgotten. Format 1 has none. */
  readonly times: readonly number[];
  /** When the latest sending began. */
  readonly sentAt: number;
  /** What had been sent, all of it, before the latest sending began. */
  readonly settled: Prefix;
  /** What will have been sent when that sending ends. */
  readonly target: Prefix;
  /** How many of the readings between the two have reached the outbox. They go oldest first. */
  readonly sentSinceSettled: number;
}

export function isFinished({ settled, target, sentSinceSettled }: Position): boolean {
  return settled.count + sentSinceSettled === target.count;
}

/** A file without times replaces the one before it at its path, since nothing could recognise that one elsewhere. */
export function newPositionKey({ path, isTimed }: Track, whole: Prefix): string {
  return KEY_PREFIX + shortHash(isTimed ? `${whole.sum} ${path}` : path).toString(16);
}

const natural = z.int().min(0);
const storedPrefix = z.tuple([natural, natural]).transform(([count, sum]): Prefix => ({ count, sum }));
const storedPosition = z.strictObject({
  format: z.literal([1, FORMAT]),
  path: natural,
  opening: natural,
  timed: z.boolean(),
  samples: z.array(natural),
  times: z.array(z.number()).default([]),
  at: z.number().default(0),
  base: storedPrefix,
  goal: storedPrefix,
  sent: natural,
});

export function formatPosition(position: Position): string {
  // The two sums differ by the fingerprint of what was added, which may be one reading.
  const [settled, sent] = isFinished(position) ? [position.target, 0] : [position.settled, position.sentSinceSettled];
  return JSON.stringify({
    format: FORMAT,
    path: position.pathHash,
    opening: position.firstRowHash,
    timed: position.isTimed,
    samples: position.samples,
    times: position.times,
    at: position.sentAt,
    base: [settled.count, settled.sum],
    goal: [position.target.count, position.target.sum],
    sent,
  });
}

function parsePosition(text: string): Position {
  const stored = parseStored("a file position in the state folder", text, FORMAT, storedPosition);
  return {
    pathHash: stored.path,
    firstRowHash: stored.opening,
    isTimed: stored.timed,
    samples: stored.samples,
    times: stored.times,
    sentAt: stored.at,
    settled: stored.base,
    target: stored.goal,
    sentSinceSettled: stored.sent,
  };
}

/** A position, with the key under which the device keeps it. */
export interface KeyedPosition {
  readonly key: string;
  readonly position: Position;
}

/** Picks the positions of files out of all that a device keeps beside its outbox. */
export function parsePositions(stored: ReadonlyMap<string, string>): KeyedPosition[] {
  return [...stored]
    .filter(([key]) => key.startsWith(KEY_PREFIX))
    .map(([key, text]) => ({ key, position: parsePosition(text) }));
}

/** The positions that can now do without their hashes of single readings, as they are to be stored. */
export function withoutOldHashes(stored: ReadonlyMap<string, string>, now: number): [key: string, text: string][] {
  return parsePositions(stored)
    .filter(
      ({ position: { samples, times, sentAt } }) =>
        samples.length > 0 && times.length > 0 && now - sentAt > HASHES_KEPT_MS,
    )
    .map(({ key, position }) => [key, formatPosition({ ...position, firstRowHash: 0, samples: [] })]);
}
