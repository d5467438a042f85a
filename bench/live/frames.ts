// Frames are made ahead, down to their WebSocket masks, so that sending them costs the load generator next to nothing.
import { randomBytes } from "node:crypto";
import * as ws from "ws";
import { Chain, Encoder, toAggregator } from "../support/internals.js";
import type { Stream } from "../support/product.js";
import { type Reading, stockOf, Tally, type Workload } from "../support/workloads.js";
import { packr } from "./connection.js";
import type { Credentials } from "./seed.js";

// ws exports this, and its typings leave it out.
const { Sender } = ws as unknown as { Sender: { frame(payload: Uint8Array, options: object): Buffer[] } };
const BINARY_FRAME = { fin: true, opcode: 2, mask: true, readOnly: true, rsv1: false };
const NUMBERS_IN_STOCK = 30_000;

/** What one connection sends: frame n is `wire` from `offsets[n]`, and is acknowledged by reading number `nexts[n]`. */
export interface Script {
  wire: Buffer;
  offsets: number[];
  nexts: number[];
}

export interface Load {
  frames: number;
  readingsInFrame: number;
}

function scriptOf(frames: { payload: Uint8Array; next: number }[]): Script {
  const parts: Buffer[] = [];
  const offsets = [0];
  for (const { payload } of frames) {
    const framed = Sender.frame(payload, BINARY_FRAME);
    parts.push(...framed);
    offsets.push(framed.reduce((end, part) => end + part.length, offsets.at(-1) ?? 0));
  }
  return { wire: Buffer.concat(parts), offsets, nexts: frames.map(({ next }) => next) };
}

/** Draws readings and keeps their true total. */
class Writer {
  readonly #width: number;
  readonly #draw: () => Reading;
  #tally: Tally;

  constructor(workload: Workload) {
    this.#width = workload.width;
    this.#draw = stockOf(workload, Math.ceil(NUMBERS_IN_STOCK / workload.width));
    this.#tally = new Tally(workload.width);
  }

  drawReading(): Reading {
    const reading = this.#draw();
    this.#tally.add(reading.units);
    return reading;
  }

  /** The total of all that was drawn since the last call. */
  takeTally(): Tally {
    const tally = this.#tally;
    this.#tally = new Tally(this.#width);
    return tally;
  }
}

export class EncryptedWriter extends Writer {
  readonly #stream: Stream;
  readonly #encoder: Encoder;
  #window: number;

  constructor(workload: Workload) {
    super(workload);
    this.#stream = workload.stream;
    this.#encoder = new Encoder(workload.stream);
    this.#window = workload.stream.windowOf(Date.now());
  }

  /** For aggregators that seal only on flush. Going back keeps clear of their limit on clock skew. */
  changeWindow(): void {
    this.#window--;
  }

  startChain(device: Credentials): Chain {
    return new Chain(device.stream, device.cipherSource, randomBytes);
  }

  script(chain: Chain, { frames = 1, readingsInFrame = 1 }: Partial<Load> = {}): Script {
    const { lanes } = this.#stream.scheme.ciphertext;
    const ciphertexts = new BigUint64Array(readingsInFrame * lanes);
    const data = Buffer.from(ciphertexts.buffer);
    const [id, oldest, window] = [Buffer.from(chain.id, "hex"), chain.next, this.#window];
    const nextFrame = () => {
      const first = chain.next;
      for (let at = 0; at < ciphertexts.length; at += lanes) {
        this.#encoder.encode(this.drawReading().values);
        chain.encrypt(this.#encoder.plaintext, window, ciphertexts, at);
      }
      const payload = toAggregator.encode({ type: "readings", chain: id, epoch: 0, oldest, first, window, data });
      return { payload, next: chain.next };
    };
    return scriptOf(Array.from({ length: frames }, nextFrame));
  }
}

export class PlainWriter extends Writer {
  /** The numbers go as one flat list of integers, which MessagePack reads fastest. */
  script({ frames, readingsInFrame }: Load): Script {
    const frameAt = (_: unknown, index: number) => {
      const values: number[] = [];
      for (let reading = 0; reading < readingsInFrame; reading++) values.push(...this.drawReading().units);
      const first = index * readingsInFrame;
      return { payload: packr.pack({ type: "readings", first, values }), next: first + readingsInFrame };
    };
    return scriptOf(Array.from({ length: frames }, frameAt));
  }
}
