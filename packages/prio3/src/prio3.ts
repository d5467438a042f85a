// Prio3's algorithms for one circuit, algorithm id and application context. A report that is not valid gives a
// refusal; an argument of the wrong size throws a RangeError.
import type { Circuit } from "./circuit.js";
import { type CompiledCircuit, compile } from "./compile.js";
import { ENCODED_SIZE, modulusOverflow } from "./field.js";
import { copyIn, copyOut, type Kernels, REFUSALS, useCircuit, wiping } from "./kernels.js";
import { checkRange, checkSize } from "./limits.js";
import { MAX_DST_SIZE, SEED_SIZE } from "./xof.js";

const VERSION = 18;
const DST_PREFIX_SIZE = 8;

export const NONCE_SIZE = 16;
export const PUBLIC_SHARE_SIZE = 2 * SEED_SIZE;
export const HELPER_INPUT_SHARE_SIZE = 2 * SEED_SIZE;

export const LEADER = 0;
export const HELPER = 1;
export type AggId = typeof LEADER | typeof HELPER;

export type Refusal = "modulus_overflow" | "root_of_unity" | "proof_failed" | "joint_rand_mismatch";
export type Outcome<Value> =
  { readonly ok: true; readonly value: Value } | { readonly ok: false; readonly refusal: Refusal };

/** The draft's `rand`, in its order. */
export interface ShardSeeds {
  /** The seed of the helper's shares, then the helper's blind. */
  readonly helperInputShare: Uint8Array;
  readonly leaderBlind: Uint8Array;
  readonly proveSeed: Uint8Array;
}

export interface Shards {
  readonly publicShare: Uint8Array;
  readonly leaderInputShare: Uint8Array;
  /** The measurement's outputs, which the two output shares add up to. They are as secret as it is. */
  readonly output: Uint8Array;
}

export interface VerifyState {
  /** Not to be aggregated until `verifyNext` returns it. */
  readonly outShare: Uint8Array;
  readonly correctedJointRandSeed: Uint8Array;
}

export interface VerifyInit {
  readonly verifyState: VerifyState;
  readonly verifierShare: Uint8Array;
}

/** The version, the class (0 for a VDAF), the algorithm, two bytes where the kernels put the usage, and the context. */
function domainSeparationTag(algorithmId: number, ctx: Uint8Array): Uint8Array {
  checkRange("the algorithm id", algorithmId, 0, 2 ** 32 - 1);
  checkRange("the size of the context", ctx.length, 0, MAX_DST_SIZE - DST_PREFIX_SIZE);
  const dst = new Uint8Array(DST_PREFIX_SIZE + ctx.length);
  dst[0] = VERSION;
  new DataView(dst.buffer).setUint32(2, algorithmId);
  dst.set(ctx, DST_PREFIX_SIZE);
  return dst;
}

function argument(name: string, bytes: Uint8Array, size: number): number {
  checkSize(name, bytes, size);
  return copyIn(bytes);
}

export class Prio3 {
  readonly chunkLength: number;
  /** Sizes in bytes. */
  readonly measSize: number;
  readonly outputSize: number;
  readonly leaderInputShareSize: number;
  readonly verifierShareSize: number;
  readonly #circuit: CompiledCircuit;

  constructor(circuit: Circuit, algorithmId: number, ctx: Uint8Array) {
    this.#circuit = compile(circuit, domainSeparationTag(algorithmId, ctx));
    const { measLen, outputLen, chunkLength, wirePolyLen } = this.#circuit;
    const arity = 2 * chunkLength;
    const proofLen = arity + 2 * wirePolyLen - 1;
    this.chunkLength = chunkLength;
    this.measSize = measLen * ENCODED_SIZE;
    this.outputSize = outputLen * ENCODED_SIZE;
    this.leaderInputShareSize = (measLen + proofLen) * ENCODED_SIZE + SEED_SIZE;
    this.verifierShareSize = (arity + 2) * ENCODED_SIZE + SEED_SIZE;
  }

  /** Shards an encoded measurement, valid or not. The seeds must be secret, and never used for another. */
  shard(meas: Uint8Array, nonce: Uint8Array, seeds: ShardSeeds): Shards {
    return this.#run((kernels) => {
      const publicShare = kernels.take(PUBLIC_SHARE_SIZE);
      const leaderInputShare = kernels.take(this.leaderInputShareSize);
      const output = kernels.take(this.outputSize);
      const status = kernels.shard(
        publicShare,
        leaderInputShare,
        output,
        argument("the measurement", meas, this.measSize),
        argument("the nonce", nonce, NONCE_SIZE),
        argument("the helper's input share", seeds.helperInputShare, HELPER_INPUT_SHARE_SIZE),
        argument("the leader's blind", seeds.leaderBlind, SEED_SIZE),
        argument("the prove seed", seeds.proveSeed, SEED_SIZE),
      );
      if (status !== 0) throw modulusOverflow();
      return {
        publicShare: copyOut(publicShare, PUBLIC_SHARE_SIZE),
        leaderInputShare: copyOut(leaderInputShare, this.leaderInputShareSize),
        output: copyOut(output, this.outputSize),
      };
    });
  }

  /** The verifier share is written to `verifierShareInto`, if that is given. */
  verifyInit(
    verifyKey: Uint8Array,
    aggId: AggId,
    nonce: Uint8Array,
    publicShare: Uint8Array,
    inputShare: Uint8Array,
    verifierShareInto?: Uint8Array,
  ): Outcome<VerifyInit> {
    checkRange("the aggregator's id", aggId, LEADER, HELPER);
    return this.#run((kernels) => {
      const outShare = kernels.take(this.outputSize);
      const seed = kernels.take(SEED_SIZE);
      const verifierShare = kernels.take(this.verifierShareSize);
      const status = kernels.verifyInit(
        outShare,
        seed,
        verifierShare,
        argument("the verify key", verifyKey, SEED_SIZE),
        aggId,
        argument("the nonce", nonce, NONCE_SIZE),
        argument("the public share", publicShare, PUBLIC_SHARE_SIZE),
        argument("the input share", inputShare, aggId === LEADER ? this.leaderInputShareSize : HELPER_INPUT_SHARE_SIZE),
      );
      if (status !== 0) return { ok: false, refusal: REFUSALS[status] };
      const verifyState = {
        outShare: copyOut(outShare, this.outputSize),
        correctedJointRandSeed: copyOut(seed, SEED_SIZE),
      };
      return {
        ok: true,
        value: { verifyState, verifierShare: copyOut(verifierShare, this.verifierShareSize, verifierShareInto) },
      };
    });
  }

  /** Decides on the proof. The verifier message is the joint randomness seed. */
  verifierSharesToMessage(leaderShare: Uint8Array, helperShare: Uint8Array): Outcome<Uint8Array> {
    return this.#run((kernels) => {
      const message = kernels.take(SEED_SIZE);
      const status = kernels.verifierSharesToMessage(
        message,
        argument("the leader's verifier share", leaderShare, this.verifierShareSize),
        argument("the helper's verifier share", helperShare, this.verifierShareSize),
      );
      return status === 0 ? { ok: true, value: copyOut(message, SEED_SIZE) } : { ok: false, refusal: REFUSALS[status] };
    });
  }

  /** Gives the output share, if this aggregator used the joint randomness that the two shares call for. */
  verifyNext(verifyState: VerifyState, verifierMessage: Uint8Array): Outcome<Uint8Array> {
    checkSize("the verifier message", verifierMessage, SEED_SIZE);
    let differing = 0;
    for (let i = 0; i < SEED_SIZE; i++)
      differing |= Number(verifierMessage[i] !== verifyState.correctedJointRandSeed[i]);
    return differing === 0 ? { ok: true, value: verifyState.outShare } : { ok: false, refusal: "joint_rand_mismatch" };
  }

  /** The helper's output share of a report verified earlier, from the seed that starts its input share. */
  helperOutShare(seed: Uint8Array): Uint8Array {
    return this.#run((kernels) => {
      const outShare = kernels.take(this.outputSize);
      kernels.helperOutShare(outShare, argument("the helper's seed", seed, SEED_SIZE));
      return copyOut(outShare, this.outputSize);
    });
  }

  #run<Result>(work: (kernels: Kernels) => Result): Result {
    useCircuit(this.#circuit);
    return wiping(work);
  }
}
