// Turns keys, enrolments, ciphertexts and sums into bytes and back, so that each role can have a process of its own.
// Each is a MessagePack map that names its kind and format. Decoding is strict, and never shares the caller's bytes.

import { z } from "zod";
import { fromHex, toHex } from "../bytes.js";
import type { KeyExchange } from "../enrolment/key-exchange.js";
import { type KeyPair, keyPair, type PublicKey, requireSecretKey } from "../enrolment/keys.js";
import { BlindsumError, newerFormat } from "../errors.js";
import { bytesOf, lanesOf } from "../lanes/lanes.js";
import { decodeManifest } from "../round/manifest.js";
import type { Stream } from "../stream/stream.js";
import { binaryWire, bytes, count, hash, sized } from "../wire/codec.js";
import { enrolmentRequest } from "../wire/device-messages.js";
import type { Ciphertext } from "./encryptor.js";
import { LocalSum, notACiphertext, type Sum } from "./sum.js";
import { requireStandalone } from "./supported.js";

const FORMAT = 1;
const envelope = binaryWire(z.strictObject({ kind: z.string().max(64), format: count, value: z.unknown() }));

interface Form<Value> {
  encode(value: Value): Uint8Array;
  decode(encoded: Uint8Array): Value;
}

function form<Value>(kind: string, schema: z.ZodType<Value>): Form<Value> {
  const bad = (problem: string): BlindsumError =>
    new BlindsumError("bad_encoding", `this is not a whole ${kind}: ${problem}`);
  const check = (value: unknown): Value => {
    const result = schema.safeParse(value);
    if (!result.success) throw bad("a part is missing or wrong");
    return result.data;
  };
  const open = (encoded: Uint8Array): ReturnType<typeof envelope.decode> => {
    try {
      return envelope.decode(new Uint8Array(bytes.parse(encoded)));
    } catch {
      throw bad("its bytes are cut short or altered");
    }
  };
  return {
    // The packer's result is a view of a buffer that it shares with what it packed before, secret keys included.
    encode: (value) => new Uint8Array(envelope.encode({ kind, format: FORMAT, value: check(value) })),
    decode(encoded) {
      const found = open(encoded);
      if (found.kind !== kind) throw bad("it was encoded as something else");
      if (found.format > FORMAT) throw newerFormat(`the ${kind}`, found.format, FORMAT);
      return check(found.value);
    },
  };
}

const publicKey = z.object({ suite: z.string().max(64), bytes });
const PUBLIC_KEY = form("public key", publicKey);
const KEY_PAIR = form("key pair", z.object({ publicKey, secretKey: bytes }));
const ENROLMENT = form<KeyExchange>("enrolment", z.object(enrolmentRequest.omit({ invite: true, mac: true }).shape));
const CIPHERTEXT = form(
  "ciphertext",
  z.strictObject({ stream: hash, device: hash, chain: sized(16), window: z.int(), from: count, data: bytes }),
);
const SUM = form("sum", z.strictObject({ stream: hash, manifest: bytes, phi: bytes }));

export function encodePublicKey(key: PublicKey): Uint8Array {
  return PUBLIC_KEY.encode(key);
}

export function decodePublicKey(encoded: Uint8Array): PublicKey {
  return PUBLIC_KEY.decode(encoded);
}

/** The result holds the secret key in clear. */
export function encodeKeyPair(keys: KeyPair): Uint8Array {
  requireSecretKey(keys);
  return KEY_PAIR.encode({ publicKey: keys.publicKey, secretKey: keys.secretKey });
}

export function decodeKeyPair(encoded: Uint8Array): KeyPair {
  const { publicKey, secretKey } = KEY_PAIR.decode(encoded);
  // The public key's bytes are copied, or a clone of them would carry the buffer with the secret key too.
  return keyPair({ suite: publicKey.suite, bytes: new Uint8Array(publicKey.bytes) }, secretKey);
}

export function encodeEnrolment(enrolment: KeyExchange): Uint8Array {
  return ENROLMENT.encode(enrolment);
}

export function decodeEnrolment(encoded: Uint8Array): KeyExchange {
  return ENROLMENT.decode(encoded);
}

/** @internal A checked copy, which its sender cannot change while it is used. */
export function parseEnrolment(enrolment: KeyExchange): KeyExchange {
  return decodeEnrolment(encodeEnrolment(enrolment));
}

/** The result holds this ciphertext alone, though its `lanes` may be shared with others. */
export function encodeCiphertext(stream: Stream, ciphertext: Ciphertext): Uint8Array {
  const { device, chain, window, from, to, lanes, at } = ciphertext;
  // A sum refuses whatever is not a whole ciphertext.
  new LocalSum(stream).add(ciphertext);
  const data = bytesOf(lanes.subarray(at, at + (to - from) * stream.scheme.ciphertext.lanes));
  const ids = { stream: fromHex(stream.digest), device: fromHex(device), chain: fromHex(chain) };
  return CIPHERTEXT.encode({ ...ids, window, from, data });
}

export function decodeCiphertext(stream: Stream, encoded: Uint8Array): Ciphertext {
  const { stream: digest, device, chain, window, from, data } = CIPHERTEXT.decode(encoded);
  const readings = data.length / stream.scheme.ciphertext.bytes;
  if (toHex(digest) !== stream.digest || !Number.isInteger(readings) || readings === 0) throw notACiphertext();
  const ids = { stream: stream.digest, device: toHex(device), chain: toHex(chain) };
  return { ...ids, window, from, to: from + readings, lanes: lanesOf(new Uint8Array(data)), at: 0 };
}

/** Whoever has the secret key can decrypt the result, so give the decryptor each reading in only one sum. */
export function encodeSum(sum: Sum): Uint8Array {
  if (!(sum instanceof LocalSum)) throw new BlindsumError("wrong_stream", "this is not a sum that createSum made");
  return SUM.encode({ stream: fromHex(sum.stream.digest), manifest: sum.manifest(), phi: sum.phi });
}

/** The sum can be decrypted, or added to. */
export function decodeSum(stream: Stream, encoded: Uint8Array, options: { insecure?: boolean } = {}): Sum {
  requireStandalone(stream, options.insecure);
  const { stream: digest, manifest, phi } = SUM.decode(encoded);
  if (toHex(digest) !== stream.digest || phi.length !== stream.scheme.ciphertext.bytes) {
    throw new BlindsumError("wrong_stream", "this is a sum of another stream");
  }
  return new LocalSum(stream, lanesOf(new Uint8Array(phi)), decodeManifest(stream, manifest));
}
