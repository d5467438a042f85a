import { randomBytes } from "node:crypto";
import { Prio3SumVec } from "@divviup/prio3";
import { mapLimited, sumOf, timed } from "../support/timing.js";
import { type Reading, UNIT_BITS } from "../support/workloads.js";
import type { Peer } from "./peer.js";

const AGGREGATORS = [0, 1];

/** Adding is both aggregators' work, and includes checking the proof. Encrypting the shares for transport is left out. */
export function prio3Peer(width: number): Peer {
  // The specification advises a chunk near the square root of the measurement's length. For three numbers, 4 is faster.
  const chunkLength = width === 3 ? 4 : Math.round(Math.sqrt(width * UNIT_BITS));
  const vdaf = new Prio3SumVec({ shares: AGGREGATORS.length, length: width, bits: UNIT_BITS, chunkLength });
  const verifyKey = randomBytes(vdaf.verifyKeySize);

  type Report = Awaited<ReturnType<typeof shard>>;
  async function shard({ units }: Reading) {
    const nonce = randomBytes(vdaf.nonceSize);
    return { nonce, ...(await vdaf.shard(units, nonce, randomBytes(vdaf.randSize))) };
  }
  async function verify({ nonce, publicShare, inputShares }: Report) {
    const prepare = (id: number) => vdaf.prepareInit(verifyKey, id, null, nonce, publicShare, inputShares[id]!);
    const prepared = await Promise.all(AGGREGATORS.map(prepare));
    const shares = prepared.map(({ preparationShare }) => preparationShare);
    const message = await vdaf.unshardPreparationShares(null, shares);
    return prepared.map(({ preparationState }) => vdaf.prepareNext(preparationState, message).outputShare);
  }
  async function aggregate(reports: Report[]) {
    const outputs = await mapLimited(reports, 1, verify);
    const sharesOf = (id: number) => outputs.map((shares) => shares[id]!);
    return AGGREGATORS.map((id) => vdaf.aggregate(null, sharesOf(id)));
  }

  return async (readings) => {
    const [encryptMs, reports] = await timed(() => mapLimited(readings, 1, shard));
    const { publicShare, inputShares } = reports[0]!;
    const parts = [vdaf.encodePublicShare(publicShare), ...inputShares.map((share) => vdaf.encodeInputShare(share))];
    const bytes = sumOf(parts.map((part) => part.length));
    const [addMs, shares] = await timed(() => aggregate(reports));
    const [decryptMs, sums] = await timed(() => vdaf.unshard(null, shares, reports.length));
    return { encryptMs, addMs, additions: reports.length, decryptMs, bytes, sums: sums.map(Number) };
  };
}
