import { BlindsumError, quote } from "../errors.js";
import { once } from "../support/tasks.js";
import { type KeyPair, keyPair, type PublicKey } from "./keys.js";
import { SUITES, type SuiteName } from "./suite-names.js";

interface Kem {
  generateKeyPair(): { publicKey: Uint8Array; secretKey: Uint8Array };
  encapsulate(publicKey: Uint8Array): { ciphertext: Uint8Array; sharedSecret: Uint8Array };
  decapsulate(ciphertext: Uint8Array, secretKey: Uint8Array): Uint8Array;
}

interface Part {
  publicKeyBytes: number;
  secretKeyBytes: number;
  ciphertextBytes: number;
  load(): Promise<Kem>;
}

export interface Encapsulation {
  ciphertexts: Uint8Array[];
  sharedSecrets: Uint8Array[];
}

function mceliece(create: "createClassicMcEliece348864f" | "createClassicMcEliece6688128f"): () => Promise<Kem> {
  return once(async () => (await import("@oqs/liboqs-js/kem"))[create]());
}

function hybrid(name: "ml_kem768_x25519" | "ml_kem1024_p384"): () => Promise<Kem> {
  return once(async () => {
    const kem = (await import("@noble/post-quantum/hybrid.js"))[name];
    return {
      generateKeyPair: () => kem.keygen(),
      encapsulate(publicKey) {
        const { cipherText, sharedSecret } = kem.encapsulate(publicKey);
        return { ciphertext: cipherText, sharedSecret };
      },
      decapsulate: (ciphertext, secretKey) => kem.decapsulate(ciphertext, secretKey),
    };
  });
}

const MCELIECE_348864F: Part = {
  publicKeyBytes: 261_120,
  secretKeyBytes: 6492,
  ciphertextBytes: 96,
  load: mceliece("createClassicMcEliece348864f"),
};
const MCELIECE_6688128F: Part = {
  publicKeyBytes: 1_044_992,
  secretKeyBytes: 13_932,
  ciphertextBytes: 208,
  load: mceliece("createClassicMcEliece6688128f"),
};
const XWING: Part = {
  publicKeyBytes: 1216,
  secretKeyBytes: 32,
  ciphertextBytes: 1120,
  load: hybrid("ml_kem768_x25519"),
};
const MLKEM1024_P384: Part = {
  publicKeyBytes: 1665,
  secretKeyBytes: 32,
  ciphertextBytes: 1665,
  load: hybrid("ml_kem1024_p384"),
};

/** A suite's keys are its parts' keys joined in this order. McEliece never stands alone: see docs/security.md. */
const PARTS: Record<SuiteName, Part[]> = {
  "mceliece-hybrid": [MCELIECE_348864F, XWING],
  "mceliece-hybrid-5": [MCELIECE_6688128F, MLKEM1024_P384],
  xwing: [XWING],
};

function partsOf(suite: string): Part[] {
  if (!Object.hasOwn(PARTS, suite)) {
    throw new BlindsumError("unknown_suite", `there is no suite ${quote(suite)}; use one of ${SUITES.join(", ")}`);
  }
  return PARTS[suite as SuiteName];
}

function split(key: Uint8Array, lengths: number[]): Uint8Array[] {
  let at = 0;
  const pieces = lengths.map((length) => {
    at += length;
    return new Uint8Array(key.subarray(at - length, at));
  });
  if (at !== key.length) throw new BlindsumError("bad_key", `the key has ${key.length} bytes; its suite needs ${at}`);
  return pieces;
}

export async function generateSuiteKeys(suite: string): Promise<KeyPair> {
  const pairs = await Promise.all(partsOf(suite).map(async (part) => (await part.load()).generateKeyPair()));
  const bytes = Buffer.concat(pairs.map((pair) => pair.publicKey));
  return keyPair({ suite, bytes }, Buffer.concat(pairs.map((pair) => pair.secretKey)));
}

export async function encapsulate({ suite, bytes }: PublicKey): Promise<Encapsulation> {
  const parts = partsOf(suite);
  const keys = split(
    bytes,
    parts.map((part) => part.publicKeyBytes),
  );
  const results = await Promise.all(parts.map(async (part, index) => (await part.load()).encapsulate(keys[index]!)));
  return {
    ciphertexts: results.map((result) => result.ciphertext),
    sharedSecrets: results.map((result) => result.sharedSecret),
  };
}

export async function decapsulate(
  suite: string,
  secretKey: Uint8Array,
  ciphertexts: Uint8Array[],
): Promise<Uint8Array[]> {
  const parts = partsOf(suite);
  const keys = split(
    secretKey,
    parts.map((part) => part.secretKeyBytes),
  );
  const kems = await Promise.all(parts.map((part) => part.load()));
  const unfit = (cause?: unknown): BlindsumError =>
    new BlindsumError("bad_enrolment", `the enrolment's ciphertexts are not those of suite ${suite}`, { cause });
  const fits = (part: Part, index: number): boolean => ciphertexts[index]!.length === part.ciphertextBytes;
  if (ciphertexts.length !== parts.length || !parts.every(fits)) throw unfit();
  try {
    return kems.map((kem, index) => kem.decapsulate(new Uint8Array(ciphertexts[index]!), keys[index]!));
  } catch (error) {
    throw unfit(error);
  }
}
