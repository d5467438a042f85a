// There is no key exchange in the paper's scheme: its enrolment only shows that both ends know the invite secret.
import { generatePaperKeys, McElieceError, paperDecrypter, paperEncrypter } from "@blindsum/mceliece";
import { type KeyPair, keyPair, PAPER_SUITE } from "../../enrolment/keys.js";
import { BlindsumError } from "../../errors.js";
import type { Shape } from "../../lanes/lanes.js";
import { chainReadingsFor } from "../lane-sums.js";
import type { DeviceFace, KeyholderFace, SchemeSubject } from "../scheme.js";
import { spanReader } from "../segments.js";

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

export function paperKeyholder(stream: SchemeSubject, code: string, ciphertext: Shape): KeyholderFace {
  const plaintextLanes = stream.layout.plaintext.lanes;
  const spansOf = spanReader(stream, chainReadingsFor(ciphertext));
  // Preparing a key takes far longer than decrypting with it.
  const decrypters = new WeakMap<KeyPair, ReturnType<typeof paperDecrypter>>();
  return {
    makeOwnKeys() {
      const { publicKey, secretKey } = generatePaperKeys(code);
      return keyPair({ suite: PAPER_SUITE, bytes: publicKey }, secretKey);
    },
    exchangeKeys: async (inviteSecret) => [inviteSecret],
    // There is no check value, and nothing to take off Φ.
    checkSegments: (entries) => ({
      genuine: Uint8Array.from(spansOf(entries), (span) => (span ? 1 : 0)),
      unmasking: new Uint8Array(ciphertext.bytes),
    }),
    decrypt(keys, phi) {
      const decrypt = decrypters.get(keys) ?? readingKey(() => paperDecrypter(code, keys.secretKey, plaintextLanes));
      decrypters.set(keys, decrypt);
      return decrypt(phi) ?? "range";
    },
  };
}

function readingKey<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof McElieceError)) throw error;
    throw new BlindsumError(error.code === "newer_format" ? error.code : "bad_key", error.message);
  }
}
