import type { Stream } from "../stream/stream.js";
import { countWithin, firstEndingAfter, type Ranges } from "./ranges.js";

/** Consecutive readings of one chain in one window, as a device sends them. */
export interface Frame {
  /** The oldest number of this chain that the device still holds. */
  oldest: number;
  first: number;
  window: number;
  data: Uint8Array;
}

/** The numbers [start, to) of a segment that may go on. */
interface Tail {
  window: number;
  start: number;
  to: number;
}

/** The sum of a segment's readings [from, to). Those before them are in pieces that are stored already. */
export interface GrowingPiece extends Tail {
  from: number;
  sum: BigUint64Array;
}

export interface ChainState {
  /** Every number below this has been folded, skipped or recorded as lost. */
  cursor: number;
  lost: number;
  /** Numbers that the keyholder's ledger has and a restored aggregator must not fold again. */
  skip: Ranges;
  /** The chain's newest segment, if it may go on. */
  tail?: Tail | GrowingPiece | undefined;
}

export function isValidSpan(stream: Stream, window: number, from: number, to: number): boolean {
  return from >= 0 && from < to && to <= stream.scheme.chainReadings && stream.hasWindow(window);
}

export function readingsIn(stream: Stream, frame: Frame): number {
  return frame.data.length / stream.scheme.ciphertext.bytes;
}

export function isValidFrame(stream: Stream, frame: Frame): boolean {
  const count = readingsIn(stream, frame);
  return (
    Number.isInteger(count) &&
    frame.oldest <= frame.first &&
    isValidSpan(stream, frame.window, frame.first, frame.first + count)
  );
}

/** The ciphertexts of a frame's readings [from, to). */
export function ciphertextsIn(stream: Stream, frame: Frame, from: number, to: number): Uint8Array {
  const { bytes } = stream.scheme.ciphertext;
  const [start, end] = [(from - frame.first) * bytes, (to - frame.first) * bytes];
  return end - start === frame.data.length ? frame.data : frame.data.subarray(start, end);
}

/**
 * Decides on some of the new readings [from, to): one at least, from the first up to its own `to`. It gives the terms
 * to add for them, or none where they are passed over for good. Where it gives nothing, the cursor stays before them.
 */
export type Sieve = (from: number, to: number) => { to: number; terms?: Uint8Array } | undefined;

/**
 * Folds what is new in a frame into `chain`, and adds each piece that it changes to `changed`.
 * Returns how many readings it folded, or "gap" where earlier ones must be resent first.
 */
export function foldFrame(
  stream: Stream,
  chain: ChainState,
  frame: Frame,
  changed: Set<GrowingPiece>,
  sieve: Sieve = (from, to) => ({ to, terms: ciphertextsIn(stream, frame, from, to) }),
): number | "gap" {
  const { segmentReadings } = stream.layout;
  const { aggregator } = stream.scheme;
  let nextSkip = passLost(chain, frame);
  if (frame.first > chain.cursor) return "gap";

  const end = frame.first + readingsIn(stream, frame);
  let folded = 0;
  while (chain.cursor < end) {
    const from = chain.cursor;
    let tail = chain.tail;
    if (tail?.to !== from || tail.window !== frame.window || tail.to - tail.start >= segmentReadings) tail = undefined;
    const part = sieve(from, Math.min(end, (tail?.start ?? from) + segmentReadings, nextSkip));
    if (!part) break;
    if (part.terms) {
      const piece =
        tail && "sum" in tail
          ? tail
          : {
              window: frame.window,
              start: tail?.start ?? from,
              from,
              to: from,
              sum: new BigUint64Array(aggregator.sum.lanes),
            };
      aggregator.add(piece.sum, part.terms);
      piece.to = part.to;
      chain.tail = piece;
      changed.add(piece);
      folded += part.to - from;
    }
    chain.cursor = part.to;
    nextSkip = passSkipped(chain);
  }
  return folded;
}

/** What `foldFrame` would find, with nothing changed: where it would start, and whether after a gap or a loss. */
export function previewFrame(chain: ChainState, frame: Frame): { cursor: number; isGap: boolean; isSkip: boolean } {
  const copy = { cursor: chain.cursor, lost: 0, skip: chain.skip };
  passLost(copy, frame);
  return { cursor: copy.cursor, isGap: frame.first > copy.cursor, isSkip: copy.lost > 0 };
}

/** Moves the cursor past what the device no longer has, and returns where the next skipped range starts. */
function passLost(chain: ChainState, frame: Frame): number {
  if (frame.oldest > chain.cursor) {
    chain.lost += frame.oldest - chain.cursor - countWithin(chain.skip, chain.cursor, frame.oldest);
    chain.cursor = frame.oldest;
  }
  return passSkipped(chain);
}

/** Moves the cursor out of a skipped range, and returns where the next one starts. */
function passSkipped(chain: ChainState): number {
  if (chain.skip.length > 0) chain.skip = chain.skip.slice(firstEndingAfter(chain.skip, chain.cursor));
  if (chain.skip.length > 0 && chain.skip[0]![0] <= chain.cursor) chain.cursor = chain.skip.shift()![1];
  return chain.skip[0]?.[0] ?? Number.POSITIVE_INFINITY;
}
