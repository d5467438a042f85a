import loadSeal from "node-seal";
import { timed } from "../support/timing.js";
import type { Peer, TotalPeer } from "./peer.js";

/** The smallest of SEAL's default sizes that has room for these sums. One ciphertext has this many slots. */
const DEGREE = 4096;
const SLOT_BITS = 32;

/** BFV with the public key, as a device would use it. Serialising is not timed, which favours SEAL. */
async function startSeal() {
  const seal = await loadSeal();
  const parameters = new seal.EncryptionParameters(seal.SchemeType.bfv);
  parameters.setPolyModulusDegree(DEGREE);
  parameters.setCoeffModulus(seal.CoeffModulus.BFVDefault(DEGREE, seal.SecLevelType.tc128));
  parameters.setPlainModulus(seal.PlainModulus.Batching(DEGREE, SLOT_BITS));
  const context = new seal.SEALContext(parameters, true, seal.SecLevelType.tc128);
  const keys = new seal.KeyGenerator(context);
  const encoder = new seal.BatchEncoder(context);
  const encryptor = new seal.Encryptor(context, keys.createPublicKey());
  const decryptor = new seal.Decryptor(context, keys.secretKey());
  const evaluator = new seal.Evaluator(context);
  const plaintext = new seal.Plaintext();

  const encrypt = (slots: BigUint64Array) => {
    const ciphertext = new seal.Ciphertext();
    encoder.encode(slots, plaintext);
    encryptor.encrypt(plaintext, ciphertext);
    return ciphertext;
  };
  const decrypt = (sum: ReturnType<typeof encrypt>) => {
    decryptor.decrypt(sum, plaintext);
    return encoder.decodeBigUint64(plaintext);
  };
  return { seal, evaluator, encrypt, decrypt };
}

export async function sealTotals(width: number): Promise<TotalPeer> {
  const { evaluator, encrypt, decrypt } = await startSeal();
  return (readings) => {
    const ciphertexts = readings.map(({ units }) => encrypt(BigUint64Array.from(units, BigInt)));
    const sum = ciphertexts.reduce((total, term) => {
      evaluator.addInplace(total, term);
      return total;
    });
    return () => {
      const slots = decrypt(sum);
      return () => {
        for (const ciphertext of ciphertexts) ciphertext.delete();
        return Array.from(slots.slice(0, width), Number);
      };
    };
  };
}

export async function sealPeer(width: number): Promise<Peer> {
  const { seal, evaluator, encrypt, decrypt } = await startSeal();
  return async (readings) => {
    const inputs = readings.map(({ units }) => BigUint64Array.from(units, BigInt));
    const [encryptMs, ciphertexts] = await timed(() => inputs.map(encrypt));
    const [sum, ...terms] = ciphertexts;
    if (!sum) throw new Error("there is no reading to add");
    const bytes = sum.saveToArray(seal.ComprModeType.zstd).length;
    const [addMs] = await timed(() => {
      for (const term of terms) evaluator.addInplace(sum, term);
    });
    const [decryptMs, slots] = await timed(() => decrypt(sum));
    const sums = Array.from(slots.slice(0, width), Number);
    for (const ciphertext of ciphertexts) ciphertext.delete();
    return { encryptMs, addMs, additions: terms.length, decryptMs, bytes, sums };
  };
}
