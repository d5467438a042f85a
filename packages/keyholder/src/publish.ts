// The second step of a release: decrypting Φ, and publishing the total.
import { sameBytes, sha256 } from "@blindsum/core/bytes";
import { BlindsumError } from "@blindsum/core/errors";
import { openRound } from "@blindsum/core/review";
import type { OpenedRound } from "@blindsum/totals/store";
import { type Batched, type Outcome, refusalOrThrow } from "./batches.js";
import { type Context, servedStream } from "./context.js";
import { sumOfShares } from "./proofs.js";

/** About 20 ms of work, after which pings and subscribers get a turn. */
const BATCH = { rounds: 256, phiBytes: 64 * 1024 };

export interface Release extends Batched {
  phi: Uint8Array;
}

type NewRound = OpenedRound & { phiHash: Uint8Array };

export function releaseOf(round: string, phi: Uint8Array): Release {
  return { round, phi, share: 1 / BATCH.rounds + phi.length / BATCH.phiBytes };
}

/** Takes one turn. No outcome depends on the plaintext: that would let an aggregator ask questions about it. */
export async function publishRounds(context: Context, releases: Release[]): Promise<Outcome<void>[]> {
  const rounds: NewRound[] = [];
  const outcomes: Outcome<void>[] = [];
  for (const release of releases) {
    const outcome = await open(context, release).catch(refusalOrThrow);
    if (outcome && !(outcome instanceof BlindsumError)) rounds.push(outcome);
    outcomes.push(outcome instanceof BlindsumError ? outcome : undefined);
  }
  if (rounds.length > 0) publish(context, rounds);
  return outcomes;
}

/** Gives nothing for a round that is published already. */
async function open(context: Context, { round: id, phi }: Release): Promise<NewRound | undefined> {
  const accepted = context.store.rounds.findAccepted(id);
  if (!accepted) throw new BlindsumError("unknown_round", "no round with this id has been accepted");
  const phiHash = sha256(phi);
  if ("phiHash" in accepted) {
    if (!sameBytes(accepted.phiHash, phiHash))
      throw new BlindsumError("phi_changed", "this round has another Φ already");
    context.metrics.repeats.inc();
    return undefined;
  }

  const { stream, keys, under } = servedStream(context, accepted.stream);
  if (phi.length !== stream.scheme.aggregator.sum.bytes) throw new BlindsumError("bad_phi", "Φ has the wrong length");
  const { summary, kept } = accepted;
  const scheme = await stream.scheme.keyholder();
  const unmasking = scheme.proofs ? await sumOfShares(context, stream, kept) : kept;
  const opened = openRound(stream, scheme, keys, { ...summary, id, phi, unmasking });
  return { stream, under, id, summary, opened, phiHash };
}

function publish({ store, metrics, environment, published }: Context, rounds: NewRound[]): void {
  const stored = store.database.transaction(() => {
    for (const { id, phiHash } of rounds) store.rounds.finish(id, phiHash);
    store.horizons.noteReleased(rounds.map(({ stream, summary }) => [stream.digest, summary.windows.at(-1) as number]));
    return store.published.add(rounds);
  });
  for (const { stream, round, id, pooled, late, readings } of stored) {
    // The aggregator can reach /metrics, so suspect rounds are not counted apart, nor is this quicker commit timed.
    metrics.rounds.inc({ kind: pooled ? "pooled" : late ? "late" : "first" });
    metrics.readings.inc(readings);
    environment.log.debug({ stream, round, id }, "published a round");
  }
  published.notify();
}
