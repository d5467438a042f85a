import { BlindsumError } from "@blindsum/core/errors";
import { INPUT_LIMITS } from "../options.js";
import type { Reading, RowReader } from "../readings/reader.js";
import type { InputFile } from "../rows/input-file.js";
import type { Row } from "../rows/row.js";
import { placeRepeated, REPEATED_HOUR } from "../times/repeated-hour.js";
import type { Instants } from "../times/zone.js";
import { mostRowsInWindow } from "./excess.js";
import { Fingerprinter, shortHash } from "./fingerprint.js";
import { itemAt } from "./number-list.js";
import { NO_TIME, type Recording, type Track } from "./recording.js";

interface RepeatedRow {
  readonly instants: Instants;
  readonly index: number;
  readonly line: number;
}

/** The row that a reading came from. Its cells matter only for a device's first. */
export type Origin = Pick<Row, "line" | "cells" | "written" | "point">;

/** Adds one file's readings to a recording. */
export class Recorder {
  readonly #recording: Recording;
  readonly #file: InputFile;
  readonly #reader: RowReader;
  readonly #fingerprinter: Fingerprinter;
  readonly #tracks = new Map<string | undefined, Track>();
  readonly #repeated = new Map<Track, RepeatedRow[]>();
  /** By device, the values that were joined: their numbers, and their fingerprints as readings of their own. */
  readonly #parts = new Map<string | undefined, { numbers: number[]; fingerprints: number[] }>();
  /** By a value's number. */
  readonly #rowsOfParts: number[] = [];

  constructor(recording: Recording, file: InputFile, reader: RowReader) {
    this.#recording = recording;
    this.#file = file;
    this.#reader = reader;
    this.#fingerprinter = new Fingerprinter(recording.stream, reader.encoder.plaintext.byteLength);
  }

  /** Takes the reading that the reader gave last. */
  add(reading: Reading, row: Origin, parts?: readonly number[]): void {
    const { stream, times, fingerprints, lines, spool } = this.#recording;
    if (times.length >= INPUT_LIMITS.readings) throw tooManyRows();
    const track = this.#tracks.get(reading.device) ?? this.#startTrack(reading, row);
    const { instants } = reading;
    if (instants.length > 1) {
      if (!this.#repeated.has(track)) this.#repeated.set(track, []);
      this.#repeated.get(track)!.push({ instants, index: times.length, line: row.line });
    }
    fingerprints.push(this.#fingerprintAt(instants[0] ?? track.rows.length));
    if (parts && this.#parts.size > 0) for (const part of parts) this.#rowsOfParts[part] = times.length;
    track.rows.push(times.length);
    times.push(instants[0] ?? NO_TIME);
    if (mostRowsInWindow(stream) !== undefined) lines.push(row.line);
    spool.add(reading.values);
  }

  /** Hears of a value that will be joined with others. An earlier release may have sent it as a reading of its own. */
  addPart({ device, instants: [time] }: Reading): void {
    if (!this.#recording.options.needsFingerprints) return;
    const own = this.#parts.get(device) ?? { numbers: [], fingerprints: [] };
    this.#parts.set(device, own);
    own.fingerprints.push(this.#fingerprintAt(time ?? own.numbers.length));
    own.numbers.push(this.#rowsOfParts.push(-1) - 1);
  }

  /** Settles the rows of a repeated hour, now that their order is known. */
  finish(): void {
    const { times, fingerprints, spool, stream } = this.#recording;
    for (const [device, track] of this.#tracks) {
      const parts = this.#parts.get(device);
      if (!parts || parts.numbers.length === track.rows.length) continue;
      const rows = parts.numbers.map((part) => itemAt(this.#rowsOfParts, part));
      track.formerly = { firstRowHash: track.firstRowHash, fingerprints: parts.fingerprints, rows };
    }
    for (const [track, repeated] of this.#repeated) {
      const placed = placeRepeated(this.#isNewestFirst(track) ? repeated.toReversed() : repeated);
      for (const row of repeated) {
        const [first, second] = row.instants as [number, number];
        const time = placed.get(row) ?? (stream.windowOf(first) === stream.windowOf(second) ? first : undefined);
        if (time === undefined) throw ambiguous(`${this.#file.name}, line ${row.line}: its time ${REPEATED_HOUR}`);
        this.#reader.encoder.encode(spool.get(row.index));
        times.set(row.index, time);
        fingerprints.set(row.index, this.#fingerprintAt(time));
      }
    }
  }

  /** Of the reading that was encoded last. */
  #fingerprintAt(stamp: number): number {
    return this.#recording.options.needsFingerprints
      ? this.#fingerprinter.of(this.#reader.encoder.plaintext, stamp)
      : 0;
  }

  #isNewestFirst({ rows }: Track): boolean {
    const { times } = this.#recording;
    return rows.reduce((trend, row, at) => trend + Math.sign(times.at(row) - times.at(rows[at - 1] ?? row)), 0) < 0;
  }

  #startTrack({ device, group, instants }: Reading, row: Origin): Track {
    if (this.#tracks.size >= INPUT_LIMITS.devices) throw tooManyDevices();
    const { name: displayName, path } = this.#file;
    const firstRowHash = shortHash(JSON.stringify(row.written ?? row.cells));
    const track = { displayName, path, device, isTimed: instants.length > 0, firstRowHash, rows: [] };
    this.#tracks.set(device, track);
    this.#recording.tracks.push(track);
    if (device !== undefined) this.#recording.options.onDevice?.(device, group);
    return track;
  }
}

export function ambiguous(message: string): BlindsumError {
  return new BlindsumError("ambiguous_input", message);
}

export function tooManyRows(): BlindsumError {
  return new BlindsumError("too_many_rows", `there are over ${INPUT_LIMITS.readings} readings; send them in parts`);
}

export function tooManyDevices(): BlindsumError {
  const message = `there are over ${INPUT_LIMITS.devices} devices; check --device-column, or replay them in parts`;
  return new BlindsumError("too_many_devices", message);
}
