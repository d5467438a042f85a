/**
 * Works out what one device has yet to send of some files, so that no row counts twice or is lost. Since the last
 * command, a file may have grown, moved, been sorted or been edited, and that command may have been killed half way.
 *
 * A track is the device's readings in one file. It "continues" a position if it begins with all that the position
 * covers. The tracks are taken shortest first, and each is one of three cases:
 *
 * 1. A copy has the same readings as a track already planned. It is left out.
 * 2. A known track continues a stored position that no other track has taken. It takes that position, finishes what
 *    was cut short, and sends the rows that it has gained.
 * 3. Any other is a new track, and is sent whole under a position of its own.
 *
 * Unless overlap is allowed, the whole command is refused where that would count a reading twice.
 */
import { BlindsumError, quote } from "@blindsum/core/errors";
import {
  EMPTY_PREFIX,
  isFinished,
  type KeyedPosition,
  newPositionKey,
  type Position,
  parsePositions,
} from "./position.js";
import type { Recording, Track } from "./recording.js";
import { type Ordering, TrackMatcher } from "./track-matcher.js";

/** Rows still to send, oldest first, and the position that counts them as they go. */
export interface Backlog extends KeyedPosition {
  readonly rows: readonly number[];
}

export interface DevicePlan {
  /** What earlier commands left unsent. It goes first, since a position follows one sending at a time. */
  readonly unfinished: Backlog[];
  /** What no earlier command has seen. */
  readonly added: Backlog[];
}

/** A position, with a track's rows in the order in which that position counts them. */
interface Match extends KeyedPosition {
  readonly ordering: Ordering;
}

/** A track of this command, with the position that it will be sent under. */
interface PlannedTrack extends Match {
  readonly matcher: TrackMatcher;
  readonly isNew: boolean;
}

/** By the key of the position that each has taken. */
type PlannedTracks = ReadonlyMap<string, PlannedTrack>;

export function planDevice(
  recording: Recording,
  tracks: readonly Track[],
  storedTexts: ReadonlyMap<string, string>,
): DevicePlan {
  const stored = parsePositions(storedTexts);
  const planned = new Map<string, PlannedTrack>();
  const newTracks: TrackMatcher[] = [];
  const plan: DevicePlan = { unfinished: [], added: [] };
  const isStrict = !recording.options.allowOverlap;

  for (const track of tracks.toSorted((a, b) => a.rows.length - b.rows.length)) {
    const matcher = new TrackMatcher(recording, track);
    const contained = longestContained(matcher, planned);
    const isCopy = contained?.position.target.count === track.rows.length;
    if (isCopy) continue;

    const untaken = stored.filter(({ key }) => !planned.has(key));
    const earlier = longestContinued(matcher, untaken);
    if (earlier) {
      // A known track may begin with another known one: each has a position, so both were let through before.
      if (isStrict && contained?.isNew) throw beginsWithOtherFile(track, contained.matcher.track);
      plan.unfinished.push(backlogOf(recording, earlier));
    } else {
      // A new track is sent whole, so whatever it shares with another track would count twice.
      const other = isStrict && (contained ?? rivalFor(matcher, stored, planned));
      if (other) throw beginsWithOtherFile(track, other.matcher.track);
      newTracks.push(matcher);
    }
    const next = planTrack(matcher, earlier);
    plan.added.push(backlogOf(recording, next));
    planned.set(next.key, next);
  }

  // This comes last, since only now is it known which positions the other tracks have taken.
  if (isStrict) for (const matcher of newTracks) refuseEdited(matcher, stored, planned);
  return plan;
}

/** Of the positions that the track continues, the first that covers most. */
function longestContinued(matcher: TrackMatcher, candidates: KeyedPosition[]): Match | undefined {
  let longest: Match | undefined;
  const isLonger = ({ target }: Position): boolean => target.count > (longest?.position.target.count ?? 0);
  for (const { key, position: stored } of candidates) {
    if (!isLonger(stored)) continue;
    const position = matcher.orderContinuing(stored) ? stored : matcher.recounted(stored);
    const ordering = position && isLonger(position) && matcher.orderContinuing(position);
    if (ordering) longest = { key, position, ordering };
  }
  return longest;
}

/** The longest planned track that this one begins with. How much of it was sent before does not matter. */
function longestContained(matcher: TrackMatcher, planned: PlannedTracks): PlannedTrack | undefined {
  let longest: PlannedTrack | undefined;
  for (const other of planned.values()) {
    if (other.position.target.count <= (longest?.position.target.count ?? 0)) continue;
    if (matcher.orderContinuing({ ...other.position, settled: EMPTY_PREFIX })) longest = other;
  }
  return longest;
}

/** The track that has already taken the stored position which this one continues too. */
function rivalFor(matcher: TrackMatcher, stored: KeyedPosition[], planned: PlannedTracks): PlannedTrack | undefined {
  const wanted = longestContinued(matcher, stored);
  return wanted && planned.get(wanted.key);
}

/** A known track goes on from where its position ends, and a new one from nothing. */
function planTrack(matcher: TrackMatcher, earlier: Match | undefined): PlannedTrack {
  const position = {
    pathHash: matcher.pathHash,
    firstRowHash: matcher.track.firstRowHash,
    isTimed: matcher.track.isTimed,
    samples: matcher.samples(),
    times: matcher.sampleTimes(),
    sentAt: Date.now(),
    settled: earlier?.position.target ?? EMPTY_PREFIX,
    target: matcher.whole,
    sentSinceSettled: 0,
  };
  const key = earlier?.key ?? newPositionKey(matcher.track, matcher.whole);
  return { matcher, isNew: !earlier, key, ordering: earlier?.ordering ?? matcher.asWritten, position };
}

/** The rows that stand between a position and its target. */
function backlogOf(recording: Recording, { key, position, ordering }: Match): Backlog {
  if (isFinished(position)) return { key, position, rows: [] };
  const sending = recording.oldestFirst(part(ordering.rows, position.settled.count, position.target.count));
  return { key, position, rows: part(sending, position.sentSinceSettled, sending.length) };
}

/** Mostly that is all of them, and a copy of millions is worth saving. */
function part(rows: readonly number[], from: number, to: number): readonly number[] {
  return from === 0 && to === rows.length ? rows : rows.slice(from, to);
}

/**
 * A new track that overlaps what was sent is an edited file, or a later export of the same period. A position that
 * another track has taken is passed over: files given together may share readings, also when the command is run again.
 */
function refuseEdited(matcher: TrackMatcher, stored: KeyedPosition[], planned: PlannedTracks): void {
  for (const { key, position } of stored) {
    const taker = planned.get(key)?.matcher;
    if (taker && taker !== matcher) continue;
    if (matcher.overlaps(position)) throw repeatsSentReadings(matcher.track);
  }
}

function repeatsSentReadings({ displayName, device, formerly }: Track): BlindsumError {
  const whose = device === undefined ? "" : ` for device ${quote(device)}`;
  const upgraded =
    " (an earlier version sent only some values of one time, or read it as --keep-totals or --time-unit s does)";
  return new BlindsumError(
    "file_changed",
    `${displayName} repeats readings sent before${whose}, or their times, but rows were since edited or removed, or the flags differ` +
      `${formerly ? upgraded : ""}; ` +
      "nothing was sent: put the new rows in a file of their own, or pass --allow-overlap to count all of it as new",
  );
}

function beginsWithOtherFile(longer: Track, shorter: Track): BlindsumError {
  return new BlindsumError(
    "file_changed",
    `${longer.displayName} begins with the readings of ${shorter.displayName}; nothing was sent: ` +
      "give only the longer file, or pass --allow-overlap to count both",
  );
}
