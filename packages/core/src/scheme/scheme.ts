// The one seam between blindsum and its cryptography. A stream chooses its scheme once, and each role takes only its
// own face of it. Nothing outside this folder asks which scheme it has.

import type { KeyPair, PublicKey } from "../enrolment/keys.js";
import type { Encapsulation } from "../enrolment/suites.js";
import type { FullDefinition } from "../stream/definition.js";
import type { Layout } from "../stream/layout.js";
import type { Commitments, Suspicion } from "../stream/types.js";

/** Of a value that is kept in 64-bit lanes. */
export interface Size {
  readonly lanes: number;
  readonly bytes: number;
}

/** What a scheme needs to know of its stream. */
export interface SchemeSubject {
  readonly definition: FullDefinition;
  readonly digest: string;
  readonly agreedDigest: string;
  readonly layout: Layout;
  hasWindow(window: number): boolean;
}

/** A scheme, as it applies to one stream. */
export interface Scheme {
  /** Whether it hides nothing, and so needs consent. */
  readonly isInsecure: boolean;
  /** One encrypted reading. */
  readonly ciphertext: Size;
  /** The most readings in one chain. */
  readonly chainReadings: number;
  /** The keys that the keyholder makes for the stream. A scheme that has any needs servers. */
  readonly committedKeys: readonly (keyof Commitments)[];
  /** Whether a public key of this suite can be the stream's. */
  takesSuite(suite: string): boolean;
  readonly aggregator: AggregatorFace;
  /** The other two faces are loaded when they are asked for, so an aggregator holds no code that decrypts. */
  device(): Promise<DeviceFace>;
  keyholder(): Promise<KeyholderFace>;
}

/** The device encrypts. */
export interface DeviceFace {
  /** Its half of enrolment. `encapsulate` is the key exchange of the key's suite. */
  exchangeKeys(
    key: PublicKey,
    inviteSecret: Uint8Array,
    encapsulate: (key: PublicKey) => Promise<Encapsulation>,
  ): Promise<Encapsulation>;
  /** Whether it needs the public key after enrolment. */
  readonly keepsPublicKey: boolean;
  ciphers(keys: DeviceKeys): CipherSource;
}

export interface DeviceKeys {
  secret: Uint8Array;
  publicKey?: Uint8Array | undefined;
  tagKey?: Uint8Array | undefined;
}

export type CipherSource = (chainId: Uint8Array) => ChainCipher;

export interface ChainCipher {
  /** Writes the ciphertext of reading `number` to `out`, from lane `at`. */
  encrypt(plaintext: BigUint64Array, window: number, number: number, out: BigUint64Array, at: number): void;
}

/** The aggregator adds, with no key. */
export interface AggregatorFace {
  /** A segment's sum, and Φ. */
  readonly sum: Size;
  /** sum += each of the terms, which lie one after another. */
  add(sum: BigUint64Array, terms: Uint8Array): void;
  /** The same for terms that are lanes already, those from `start` up to `end`. */
  addLanes(sum: BigUint64Array, terms: BigUint64Array, start: number, end: number): void;
  /** A segment's check value in hex, or "" where the scheme has none. No other part of a sum may be shown. */
  checkOf(sum: BigUint64Array): string;
  /** Where this is present, a ciphertext must be verified with the keyholder to give a term. Otherwise it is one. */
  readonly proofs?: {
    readonly questionBytes: number;
    readonly verdictBytes: number;
    /** Fails unless the stream commits to this key. */
    verifier(verifyKey: Uint8Array): Promise<Verifier>;
  };
}

/** Begins to verify one ciphertext, which must stay as it is until `finish`. */
export type Verifier = (ciphertext: Uint8Array) => {
  question: Uint8Array;
  /** Takes the keyholder's verdict. Gives the term to add, or undefined where the reading is refused. */
  finish(verdict: Uint8Array): Uint8Array | undefined;
};

/** The keyholder reviews and decrypts. */
export interface KeyholderFace {
  /** Keys for this stream alone, where the scheme cannot use the keyholder's own. */
  makeOwnKeys(): KeyPair | undefined;
  /** Its half of enrolment: the shared secrets. `decapsulate` is the key exchange of its suite. */
  exchangeKeys(inviteSecret: Uint8Array, decapsulate: () => Promise<Uint8Array[]>): Promise<Uint8Array[]>;
  /**
   * Whether a segment's check value shows that the device with this secret sent it. Adds the segment's part to
   * `unmasking`, which is kept until Φ comes. The caller has checked its span.
   */
  checkSegment(secret: Uint8Array, segment: Segment, unmasking: BigUint64Array): boolean;
  /** Gives Θ in the stream's lanes, or why Φ is no sum of ciphertexts. */
  decrypt(keys: KeyPair, phi: Uint8Array, unmasking: Uint8Array): BigUint64Array | Suspicion;
  /** Work for each reading, which belongs in a worker thread. */
  readonly proofs?: {
    judge(tagKey: Uint8Array, verifyKey: Uint8Array): Judge;
    /** A segment's part of the `unmasking`, in place of that of `checkSegment`. The parts add up as the aggregator's terms do. */
    unmask(secret: Uint8Array, span: { chain: Uint8Array; window: number; from: number; to: number }): Uint8Array;
  };
}

/** Answers a whole number of questions about consecutive readings, whose span the caller has checked, with a verdict each. */
export type Judge = (
  secret: Uint8Array,
  run: { chain: Uint8Array; window: number; first: number; questions: Uint8Array },
) => Uint8Array;

/** The readings [from, to) of one chain in one window. The chain's id and the check value are in hex. */
export interface Segment {
  chain: string;
  window: number;
  from: number;
  to: number;
  /** Empty in the paper's scheme. */
  check: string;
}
