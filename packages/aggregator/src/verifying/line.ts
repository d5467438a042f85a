// The frames of one stream that wait to be verified. Devices take turns, so that a long backlog delays nobody.
import { LIMITS } from "@blindsum/core/limits";
import { ciphertextsIn, type Frame, readingsIn } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import { backoffMs, type Environment } from "@blindsum/core/support";
import { type QueuedFrame, SENDER_BYTES, type Sender, weightOf } from "../folding/batch.js";

/** One connection's frames, in the order of arrival. They stay here until they are committed. */
interface SenderInLine {
  sender: Sender;
  frames: { chain: string; frame: Frame }[];
  weight: number;
  isPaused: boolean;
  failures: number;
  cancelRest?: () => void;
}

/** The first so many readings that a connection has waiting. */
export interface Turn {
  frames: Map<string, QueuedFrame[]>;
  readings: number;
}

/** The weight of all that waits, in every stream. */
export interface Load {
  bytes: number;
  gauge: { set(bytes: number): void };
}

/** Questions are no longer than their readings, so those of a batch fit one message. */
const BATCH = { bytes: LIMITS.frameBytes / 2, readings: 1024 };
/** One connection's share of a batch. The more that wait, the smaller it is. */
const SHARE = { most: 1 / 4, least: 1 / 64 };
/** Back-off stops at about three seconds. */
const MAX_DOUBLINGS = 5;

export class Line {
  readonly #environment: Environment;
  readonly #stream: Stream;
  readonly #load: Load;
  readonly #onReady: () => void;
  readonly #waiting = new Map<Sender, SenderInLine>();
  /** Those that are neither in a batch nor resting, longest waiting first. */
  readonly #ready = new Set<SenderInLine>();

  constructor(environment: Environment, stream: Stream, load: Load, onReady: () => void) {
    this.#environment = environment;
    this.#stream = stream;
    this.#load = load;
    this.#onReady = onReady;
  }

  add(sender: Sender, chain: string, frame: Frame): void {
    let waiting = this.#waiting.get(sender);
    if (!waiting) {
      waiting = { sender, frames: [], weight: 0, isPaused: false, failures: 0 };
      this.#waiting.set(sender, waiting);
      this.#makeReady(waiting);
    }
    waiting.frames.push({ chain, frame });
    this.#weigh(waiting, weightOf(frame));
  }

  forget(sender: Sender): void {
    const waiting = this.#waiting.get(sender);
    if (!waiting) return;
    waiting.cancelRest?.();
    this.#waiting.delete(sender);
    this.#ready.delete(waiting);
    this.#weigh(waiting, -waiting.weight);
  }

  forgetAll(): void {
    for (const sender of this.#waiting.keys()) this.forget(sender);
  }

  /** A turn for each of those who have waited longest. Every turn must be ended with `pass` or `putOff`. */
  nextBatch(): Map<Sender, Turn> {
    const fitting = Math.floor(BATCH.bytes / this.#stream.scheme.ciphertext.bytes);
    let room = Math.max(1, Math.min(BATCH.readings, fitting));
    const share = Math.ceil(room * Math.min(SHARE.most, Math.max(SHARE.least, 1 / this.#ready.size)));
    const batch = new Map<Sender, Turn>();
    const devices = new Set<string>();
    for (const waiting of this.#ready) {
      if (room === 0) break;
      // A device gains nothing by connecting many times.
      if (devices.has(waiting.sender.device)) continue;
      devices.add(waiting.sender.device);
      const turn = this.#turnOf(waiting, Math.min(share, room));
      this.#ready.delete(waiting);
      batch.set(waiting.sender, turn);
      room -= turn.readings;
    }
    return batch;
  }

  /** Drops a turn's readings, which are committed. What is left goes to the back of the line. */
  pass(sender: Sender, { readings }: Turn): void {
    const waiting = this.#waiting.get(sender);
    if (!waiting) return;
    let [left, whole, freed] = [readings, 0, 0];
    for (const queued of waiting.frames) {
      if (left === 0) break;
      const { frame } = queued;
      const count = readingsIn(this.#stream, frame);
      if (count > left) {
        queued.frame = this.#part(frame, left, count);
        freed += weightOf(frame) - weightOf(queued.frame);
        break;
      }
      left -= count;
      freed += weightOf(frame);
      whole++;
    }
    waiting.frames.splice(0, whole);
    waiting.failures = 0;
    this.#weigh(waiting, -freed);
    if (waiting.frames.length === 0) this.#waiting.delete(sender);
    else this.#makeReady(waiting);
  }

  /** Keeps a turn's readings for another try, after a rest. Returns whether the try before went well. */
  putOff(sender: Sender): boolean {
    const waiting = this.#waiting.get(sender);
    if (!waiting) return false;
    const restMs = backoffMs(this.#environment, Math.min(waiting.failures++, MAX_DOUBLINGS));
    waiting.cancelRest = this.#environment.after(restMs, () => this.#makeReady(waiting));
    return waiting.failures === 1;
  }

  #makeReady(waiting: SenderInLine): void {
    this.#ready.add(waiting);
    this.#onReady();
  }

  /** When the node is full, each connection is still read one frame at a time, so that none can shut out the others. */
  #weigh(waiting: SenderInLine, change: number): void {
    waiting.weight += change;
    this.#load.bytes += change;
    this.#load.gauge.set(this.#load.bytes);
    const mustPause = waiting.weight > (this.#load.bytes > LIMITS.uncommittedBytes ? 0 : SENDER_BYTES);
    if (mustPause === waiting.isPaused) return;
    waiting.isPaused = mustPause;
    if (mustPause) waiting.sender.pause();
    else waiting.sender.resume();
  }

  #turnOf(waiting: SenderInLine, mostReadings: number): Turn {
    const turn: Turn = { frames: new Map(), readings: 0 };
    for (const { chain, frame } of waiting.frames) {
      const count = Math.min(readingsIn(this.#stream, frame), mostReadings - turn.readings);
      if (count === 0) break;
      const frames = turn.frames.get(chain) ?? [];
      frames.push(this.#part(frame, 0, count));
      turn.frames.set(chain, frames);
      turn.readings += count;
    }
    return turn;
  }

  /** A new frame, with no verdicts, of the readings from one index up to another. */
  #part(frame: Frame, start: number, end: number): Frame {
    const { oldest, first, window } = frame;
    return {
      oldest,
      first: first + start,
      window,
      data: ciphertextsIn(this.#stream, frame, first + start, first + end),
    };
  }
}
