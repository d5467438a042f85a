// The keys that belong to one stream. The keyholder derives them, so it stores none, and has them again after a restore.
//
// The stream's digest commits to them. A keyholder that gave one device a tag key of its own would read that device's
// values from the tag.
import { createHmac, hkdfSync } from "node:crypto";
import { lengthPrefixed, sha256, toHex } from "../bytes.js";
import type { KeyPair } from "../enrolment/keys.js";
import { BlindsumError } from "../errors.js";
import { badStream } from "../stream/definition.js";
import type { Stream } from "../stream/stream.js";
import type { Commitments } from "../stream/types.js";
import type { SchemeSubject } from "./scheme.js";

/** The tag key is for devices and never the aggregator; the verify key is for the aggregator and never a device. */
export type CommittedKey = keyof Commitments;

export function deriveStreamKey(keys: KeyPair, stream: SchemeSubject, kind: CommittedKey | "noise"): Uint8Array {
  const context = lengthPrefixed("blindsum/1/stream-key", kind, stream.agreedDigest);
  return new Uint8Array(hkdfSync("sha256", keys.secretKey, "", context, 32));
}

export function commitmentTo(kind: CommittedKey, key: Uint8Array): string {
  return toHex(sha256(lengthPrefixed("blindsum/1/commit", kind, key)));
}

/** Returns the key, if it is the one that the stream commits to. */
export function requireCommitted(stream: SchemeSubject, kind: CommittedKey, key: Uint8Array | undefined): Uint8Array {
  if (key && commitmentTo(kind, key) === stream.definition.commitments?.[kind]) return key;
  throw new BlindsumError(
    "wrong_stream_key",
    `the ${kind} key is not the one that the stream commits to; send nothing until the operators of both servers have found out why`,
  );
}

/** Hides the tag key from the aggregator that relays it. Wrapping it again gives it back. */
export function wrapTagKey(deviceSecret: Uint8Array, key: Uint8Array): Uint8Array {
  const pad = createHmac("sha256", deviceSecret).update("blindsum/1/tag-key").update(Buffer.of(1)).digest();
  return Uint8Array.from(key, (byte, index) => byte ^ pad[index]!);
}

/** The stream as a keyholder serves it: its author's definition, with commitments to the keys that its scheme has. */
export function withCommitments(stream: Stream, keys: KeyPair): Stream {
  if (stream.definition.commitments) throw badStream('"commitments" is for the keyholder to set; remove it');
  const { committedKeys } = stream.scheme;
  if (committedKeys.length === 0) return stream;
  const commitments = committedKeys.map((kind) => [kind, commitmentTo(kind, deriveStreamKey(keys, stream, kind))]);
  return stream.copyWith({ commitments: Object.fromEntries(commitments) });
}

/** Whether a served stream's commitments were made from this secret key. */
export function commitsTo(stream: Stream, keys: KeyPair): boolean {
  return stream.scheme.committedKeys.every(
    (kind) => commitmentTo(kind, deriveStreamKey(keys, stream, kind)) === stream.definition.commitments?.[kind],
  );
}
