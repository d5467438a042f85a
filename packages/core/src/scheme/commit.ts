import type { KeyPair } from "../enrolment/keys.js";
import { badStream } from "../stream/definition.js";
import type { Stream } from "../stream/stream.js";
import { commitmentTo, deriveStreamKey } from "./stream-keys.js";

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
