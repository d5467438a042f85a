/** Compares one track with one position: does the track continue what was sent, or merely overlap it? */
import { bisect } from "@blindsum/core/support";
import { runningSums, shortHash } from "./fingerprint.js";
import { itemAt, type NumberList } from "./number-list.js";
import { isFinished, type Position, type Prefix } from "./position.js";
import type { Recording, Track } from "./recording.js";

const SAMPLE_COUNT = 9;

/** A track's readings in some order. */
export interface Ordering {
  readonly rows: readonly number[];
  /** Item n is the sum of the first n readings' fingerprints. */
  readonly sums: NumberList;
}

function fits({ sums }: Ordering, position: Position): boolean {
  // To finish a sending, we must also know at which reading it began.
  const prefixes = isFinished(position) ? [position.target] : [position.settled, position.target];
  return prefixes.every(({ count, sum }) => count < sums.length && sums.at(count) === sum);
}

export class TrackMatcher {
  readonly track: Track;
  readonly pathHash: number;
  readonly asWritten: Ordering;
  /** All of the track, which is the same in any order. */
  readonly whole: Prefix;
  readonly #recording: Recording;
  // Sorting is costly and often not needed, so these are made on first use.
  #oldestFirst: Ordering | undefined;
  #partOrderings: Ordering[] | undefined;
  #sortedFingerprints: Float64Array | undefined;

  constructor(recording: Recording, track: Track) {
    this.#recording = recording;
    this.track = track;
    this.pathHash = shortHash(track.path);
    this.asWritten = this.#orderingOf(track.rows);
    this.whole = { count: track.rows.length, sum: this.asWritten.sums.at(track.rows.length) };
  }

  /** An order in which the track begins with all that the position covers, if there is one. */
  orderContinuing(position: Position): Ordering | undefined {
    const { isTimed, pathHash, target } = position;
    if (isTimed !== this.track.isTimed || target.count > this.whole.count) return undefined;
    // Without times, only the path says that it is the same file.
    if (!isTimed && pathHash !== this.pathHash) return undefined;

    if (fits(this.asWritten, position)) return this.asWritten;
    // A newest-first export grows at the top.
    return fits(this.#inTimeOrder(), position) ? this.#inTimeOrder() : undefined;
  }

  /**
   * A position that counts values which were sent apart, as a finished one that counts the readings they now make.
   * There is none if only some values of a reading were sent.
   */
  recounted(position: Position): Position | undefined {
    const { rows, fingerprints = [] } = this.track.formerly ?? {};
    if (!rows) return undefined;
    const { times, stream } = this.#recording;
    const prints = { at: (part: number): number => itemAt(fingerprints, part) };
    const timeOf = (part: number): number => times.at(itemAt(rows, part));
    // As `compareOldestFirst` orders readings.
    const tieOf = (part: number): number => (stream.isSampled || !this.track.isTimed ? 0 : prints.at(part));
    const oldestFirst = (parts: readonly number[]): number[] =>
      parts.toSorted((a, b) => timeOf(a) - timeOf(b) || tieOf(a) - tieOf(b) || a - b);
    this.#partOrderings ??= [[...rows.keys()], oldestFirst([...rows.keys()])].map((parts) => ({
      rows: parts,
      sums: runningSums(parts, prints),
    }));
    const parts = this.#partOrderings.find((ordering) => fits(ordering, position))?.rows;
    if (!parts) return undefined;

    const { settled, target, sentSinceSettled } = position;
    const latest = oldestFirst(parts.slice(settled.count, target.count)).slice(0, sentSinceSettled);
    const sent = parts.slice(0, settled.count).concat(latest);
    const covered = new Set(sent.map((part) => itemAt(rows, part)));
    if (rows.filter((row) => covered.has(row)).length > sent.length) return undefined;
    const whole = { count: covered.size, sum: this.#orderingOf([...covered]).sums.at(covered.size) };
    return { ...position, settled: whole, target: whole, sentSinceSettled: 0 };
  }

  /** Whether the track seems to hold readings that the position covers. It goes by samples, so it can miss some. */
  overlaps(position: Position): boolean {
    const isSamePath = position.pathHash === this.pathHash;
    const { firstRowHash, formerly } = this.track;
    if (isSamePath && [firstRowHash, formerly?.firstRowHash].includes(position.firstRowHash)) return true;
    // Once its hashes are erased, only times could tell that file from another at its path.
    if (position.isTimed !== this.track.isTimed) return isSamePath && position.samples.length === 0;
    if (position.samples.length === 0) return this.#overlapsInTime(position.times, isSamePath);
    // Equal values at equal times are the same reading, while equal values in equal rows are often chance.
    if (position.isTimed) return this.shareOf(position.samples) > 0;
    return isSamePath && this.shareOf(position.samples) > 0.5;
  }

  /** At the same path, other flags may have shifted every time a little, so there the whole period is compared. */
  #overlapsInTime(times: readonly number[], isSamePath: boolean): boolean {
    const { rows } = this.#inTimeOrder();
    const timeAt = (index: number): number => this.#recording.times.at(itemAt(rows, index));
    const has = (from: number, to: number): boolean =>
      bisect(rows.length, (index) => timeAt(index) >= from) < bisect(rows.length, (index) => timeAt(index) > to);
    return isSamePath ? has(Math.min(...times), Math.max(...times)) : times.some((time) => has(time, time));
  }

  /** Fingerprints of a few readings, evenly spread from the first to the last. */
  samples(): number[] {
    return this.#sampleRows().map((row) => this.#recording.fingerprints.at(row));
  }

  sampleTimes(): number[] {
    return this.track.isTimed ? this.#sampleRows().map((row) => this.#recording.times.at(row)) : [];
  }

  #sampleRows(): number[] {
    const { rows } = this.track;
    const indexOf = (step: number): number => Math.round((step * (rows.length - 1)) / (SAMPLE_COUNT - 1));
    return [...new Set(Array.from({ length: SAMPLE_COUNT }, (_, step) => itemAt(rows, indexOf(step))))];
  }

  /** The share of these fingerprints that the track has, from 0 to 1. */
  shareOf(samples: readonly number[]): number {
    return samples.filter((sample) => this.#has(sample)).length / samples.length;
  }

  #has(fingerprint: number): boolean {
    const { rows, formerly } = this.track;
    this.#sortedFingerprints ??= Float64Array.from(
      rows.map((row) => this.#recording.fingerprints.at(row)).concat(formerly?.fingerprints ?? []),
    ).sort();
    const sorted = this.#sortedFingerprints;
    return sorted[bisect(sorted.length, (index) => itemAt(sorted, index) >= fingerprint)] === fingerprint;
  }

  #inTimeOrder(): Ordering {
    this.#oldestFirst ??= this.#orderingOf(this.#recording.oldestFirst(this.track.rows));
    return this.#oldestFirst;
  }

  #orderingOf(rows: readonly number[]): Ordering {
    return { rows, sums: runningSums(rows, this.#recording.fingerprints) };
  }
}
