// There is no key exchange in the paper's scheme: its enrolment only shows that both ends know the invite secret.
import { generatePaperKeys, McElieceError, paperDecrypter, paperEncrypter } from "@blindsum/mceliece";
import { type KeyPair, keyPair, PAPER_SUITE } from "../../enrolment/keys.js";
import { BlindsumError } from "../../errors.js";
import type { DeviceFace, KeyholderFace } from "../scheme.js";

type Decrypter = ReturnType<typeof paperDecrypter>;

const decrypters = new WeakMap<KeyPair, Map<string, Decrypter>>();

export function paperDevice(code: string, plaintextLanes: number): DeviceFace {
  return {
    exchangeKeys: async (_key, inviteSecret) => ({ ciphertexts: [], sharedSecrets: [inviteSecret] }),
    keepsPublicKey: true,
    ciphers({ publicKey = new Uint8Array() }) {
      const encrypt = readingKey(() => paperEncrypter(code, publicKey, plaintextLanes));
      return () => ({ encrypt: (plaintext, _window, _number, out, at) => encrypt(plaintext, out, at) });
    },
  };
}

export function paperKeyholder(code: string, plaintextLanes: number): KeyholderFace {
  return {
    makeOwnKeys() {
      const { publicKey, secretKey } = generatePaperKeys(code);
      return keyPair({ suite: PAPER_SUITE, bytes: publicKey }, secretKey);
    },
    exchangeKeys: async (inviteSecret) => [inviteSecret],
    // There is no check value, and nothing to take off Φ.
    checkSegment: () => true,
    decrypt: (keys, phi) => decrypterOf(keys, code, plaintextLanes)(phi) ?? "range",
  };
}

/** A prepared key takes long to make and megabytes to keep, so a stream's groups share one. */
function decrypterOf(keys: KeyPair, code: string, plaintextLanes: number): Decrypter {
  const shape = `${code} ${plaintextLanes}`;
  const byShape = decrypters.get(keys) ?? new Map<string, Decrypter>();
  const decrypt = byShape.get(shape) ?? readingKey(() => paperDecrypter(code, keys.secretKey, plaintextLanes));
  decrypters.set(keys, byShape.set(shape, decrypt));
  return decrypt;
}

function readingKey<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof McElieceError)) throw error;
    throw new BlindsumError(error.code === "newer_format" ? error.code : "bad_key", error.message);
  }
}
