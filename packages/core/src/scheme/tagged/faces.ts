// The tagged scheme at its two ends. Each of its tags is linear, so the tags of readings add up to the tag of their total.
import { createCipheriv, createHmac } from "node:crypto";
import { sameBytes } from "../../bytes.js";
import { bytesOf, lanesOf, type TaggedShape, type Tags } from "../../lanes/lanes.js";
import { maskedDevice, maskedKeyholder, unmask } from "../masked/faces.js";
import type { DeviceFace, KeyholderFace, SchemeSubject } from "../scheme.js";
import { deriveStreamKey, requireCommitted } from "../stream-keys.js";

const GCM_IV = Buffer.alloc(12);

export function taggedDevice(stream: SchemeSubject, shape: TaggedShape): DeviceFace {
  const masked = maskedDevice(shape);
  return {
    ...masked,
    ciphers(keys) {
      const tagger = new Tagger(requireCommitted(stream, "tag", keys.tagKey), shape);
      const maskerOf = masked.ciphers(keys);
      const tagged = new BigUint64Array(shape.lanes);
      return (chainId) => {
        const masker = maskerOf(chainId);
        return {
          encrypt(plaintext, window, number, out, at) {
            tagged.set(plaintext);
            tagger.tag(tagged);
            masker.encrypt(tagged, window, number, out, at);
          },
        };
      };
    },
  };
}

export function taggedKeyholder(stream: SchemeSubject, shape: TaggedShape): KeyholderFace {
  return {
    ...maskedKeyholder(shape),
    decrypt(keys, phi, padSum) {
      const theta = unmask(shape, phi, padSum);
      const honest = theta.slice();
      honest[0] = 0n;
      new Tagger(deriveStreamKey(keys, stream, "tag"), shape).tag(honest);
      return sameBytes(bytesOf(theta), bytesOf(honest)) ? theta : "tag";
    },
  };
}

export class Tagger {
  readonly #xorLanes: number;
  readonly #tags: Tags;
  /** One 128-bit factor for each sum lane, in two lanes. */
  readonly #alphas: BigUint64Array;
  readonly #xorKey: Uint8Array;
  readonly #tagOfZeros: BigUint64Array;

  constructor(tagKey: Uint8Array, { xorLanes, tags }: TaggedShape) {
    const keyFor = (label: string): Buffer => createHmac("sha256", tagKey).update(label).digest();
    const keystream = createCipheriv("aes-256-ctr", keyFor("blindsum/1/tag-sum"), Buffer.alloc(16));
    this.#alphas = lanesOf(keystream.update(Buffer.alloc(16 * (tags.at - xorLanes))));
    this.#xorLanes = xorLanes;
    this.#tags = tags;
    this.#xorKey = keyFor("blindsum/1/tag-xor");
    this.#tagOfZeros = this.#gmac(new BigUint64Array(xorLanes - 1));
  }

  /** Fills in the tag lanes from the lanes before them. */
  tag(lanes: BigUint64Array): void {
    const { sumAt, xorAt } = this.#tags;
    if (sumAt >= 0) this.#sumTag(lanes, sumAt);
    if (xorAt >= 0) {
      const tag = this.#gmac(lanes.subarray(1, this.#xorLanes));
      lanes[xorAt] = tag[0]! ^ this.#tagOfZeros[0]!;
      lanes[xorAt + 1] = tag[1]! ^ this.#tagOfZeros[1]!;
    }
  }

  /** A long multiplication in halves of lanes. V8 does what `asUintN` bounds in registers, with no bigint allocated. */
  #sumTag(lanes: BigUint64Array, sumAt: number): void {
    const alphas = this.#alphas;
    lanes[sumAt] = 0n;
    lanes[sumAt + 1] = 0n;
    for (let index = 0; 2 * index < alphas.length; index++) {
      const x = lanes[this.#xorLanes + index]!;
      const alpha = alphas[2 * index]!;
      const low = lanes[sumAt]!;
      const x0 = BigInt.asUintN(32, x);
      const x1 = BigInt.asUintN(32, x >> 32n);
      const alpha0 = BigInt.asUintN(32, alpha);
      const alpha1 = BigInt.asUintN(32, alpha >> 32n);
      const first = BigInt.asUintN(64, alpha0 * x0 + (low & 0xffff_ffffn));
      const second = BigInt.asUintN(64, alpha1 * x0 + (low >> 32n) + (first >> 32n));
      const third = BigInt.asUintN(64, alpha0 * x1 + (second & 0xffff_ffffn));
      const carried = BigInt.asUintN(64, alpha1 * x1 + (second >> 32n) + (third >> 32n));
      lanes[sumAt] = BigInt.asUintN(64, low + alpha * x);
      lanes[sumAt + 1] = BigInt.asUintN(64, lanes[sumAt + 1]! + alphas[2 * index + 1]! * x + carried);
    }
  }

  /** GCM serves here as a keyed hash that is linear, not as a cipher. Its tags never travel without a pad. */
  #gmac(lanes: BigUint64Array): BigUint64Array {
    const gcm = createCipheriv("aes-256-gcm", this.#xorKey, GCM_IV).setAAD(bytesOf(lanes));
    gcm.final();
    return lanesOf(gcm.getAuthTag());
  }
}
