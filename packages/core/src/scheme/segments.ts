// Reads a manifest's entries as they come, before anything in them has been judged.
import type { SchemeSubject } from "./scheme.js";

/** Where an entry has each part. They are those of round/manifest.ts, read without making text of the ids. */
export const ENTRY = { chain: 32, epoch: 48, window: 52, from: 60, to: 64, checkCount: 68, check: 69 };
export const SECRET_BYTES = 32;

export interface Span {
  window: number;
  from: number;
  to: number;
}

/** The span of each entry, or undefined where no device can have sent it. */
export type SpanReader = (entries: Uint8Array) => (Span | undefined)[];

export function spanReader(stream: SchemeSubject, chainReadings: number): SpanReader {
  const { checkLanes } = stream.layout;
  const size = ENTRY.check + 8 * checkLanes;
  return (entries) => {
    if (entries.length % size !== 0) throw new RangeError("the bytes end inside an entry");
    const view = new DataView(entries.buffer, entries.byteOffset, entries.length);
    const spans: (Span | undefined)[] = [];
    for (let at = 0; at < entries.length; at += size) {
      const window = view.getInt32(at + ENTRY.window) * 2 ** 32 + view.getUint32(at + ENTRY.window + 4);
      const from = view.getUint32(at + ENTRY.from);
      const to = view.getUint32(at + ENTRY.to);
      const isWellFormed = view.getUint32(at + ENTRY.epoch) === 0 && entries[at + ENTRY.checkCount] === checkLanes;
      const isValid = isWellFormed && from < to && to <= chainReadings && stream.hasWindow(window);
      spans.push(isValid ? { window, from, to } : undefined);
    }
    return spans;
  };
}
