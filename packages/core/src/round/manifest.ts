// A manifest lists the segments of a round. This is its one encoder and its one parser.
import { asBuffer, fromHex, sha256, toHex } from "../bytes.js";
import { BlindsumError } from "../errors.js";
import type { Segment } from "../scheme/scheme.js";
import type { Stream } from "../stream/stream.js";

/** A segment as a manifest lists it. The device's id is in hex. */
export interface ManifestEntry extends Segment {
  device: string;
  epoch: number;
}

const AT = { chain: 32, epoch: 48, window: 52, from: 60, to: 64, checkCount: 68, checks: 69 };

export function entryBytes(stream: Stream): number {
  return AT.checks + 8 * stream.layout.checkLanes;
}

/** The canonical order: by device, then chain, then first number. */
export function compareEntries(a: ManifestEntry, b: ManifestEntry): number {
  if (a.device !== b.device) return a.device < b.device ? -1 : 1;
  if (a.chain !== b.chain) return a.chain < b.chain ? -1 : 1;
  return a.from - b.from;
}

export function encodeManifest(stream: Stream, entries: readonly ManifestEntry[]): Uint8Array {
  const size = entryBytes(stream);
  const bytes = Buffer.alloc(entries.length * size);
  entries.toSorted(compareEntries).forEach((entry, index) => {
    const at = index * size;
    const windowHigh = Math.floor(entry.window / 2 ** 32);
    bytes.write(entry.device, at, "hex");
    bytes.write(entry.chain, at + AT.chain, "hex");
    bytes.writeUInt32BE(entry.epoch, at + AT.epoch);
    bytes.writeInt32BE(windowHigh, at + AT.window);
    bytes.writeUInt32BE(entry.window - windowHigh * 2 ** 32, at + AT.window + 4);
    bytes.writeUInt32BE(entry.from, at + AT.from);
    bytes.writeUInt32BE(entry.to, at + AT.to);
    bytes[at + AT.checkCount] = stream.layout.checkLanes;
    if (stream.layout.checkLanes > 0) bytes.write(entry.check, at + AT.checks, 8, "hex");
  });
  return bytes;
}

/** Reads a manifest, or any whole number of its entries. */
export function decodeManifest(stream: Stream, manifest: Uint8Array): ManifestEntry[] {
  const size = entryBytes(stream);
  const bytes = asBuffer(manifest);
  if (bytes.length % size !== 0) throw badManifest("it ends inside an entry");
  const entries: ManifestEntry[] = [];
  for (let at = 0; at < bytes.length; at += size) {
    if (bytes[at + AT.checkCount] !== stream.layout.checkLanes)
      throw badManifest("an entry has the wrong check values");
    entries.push({
      device: bytes.toString("hex", at, at + AT.chain),
      chain: bytes.toString("hex", at + AT.chain, at + AT.epoch),
      epoch: bytes.readUInt32BE(at + AT.epoch),
      window: bytes.readInt32BE(at + AT.window) * 2 ** 32 + bytes.readUInt32BE(at + AT.window + 4),
      from: bytes.readUInt32BE(at + AT.from),
      to: bytes.readUInt32BE(at + AT.to),
      check: bytes.toString("hex", at + AT.checks, at + size),
    });
  }
  return entries;
}

export function roundIdOf(stream: Stream, manifest: Uint8Array): string {
  return toHex(sha256(fromHex(stream.digest), manifest));
}

export function badManifest(problem: string): BlindsumError {
  return new BlindsumError("bad_manifest", `the manifest is malformed: ${problem}`);
}

/** Why a refusal names a segment. On the wire each is its index here, and 0 means nothing is wrong with it. */
export const SEGMENT_FAULTS = [
  "none",
  "unknown_device",
  "revoked",
  "bad_range",
  "wrong_check",
  "already_released",
  "overlap",
  "too_many_readings",
  // From revision 3.
  "expired",
  // From revision 4.
  "outside_span",
] as const;
export type SegmentFault = (typeof SEGMENT_FAULTS)[number];
