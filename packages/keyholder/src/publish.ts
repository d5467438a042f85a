import { sameBytes, sha256 } from "@blindsum/core/bytes";
import { BlindsumError } from "@blindsum/core/errors";
import { openRound } from "@blindsum/core/review";
import type { Round } from "@blindsum/core/stream";
import { type Context, servedStream } from "./context.js";
import { sumOfShares } from "./proofs.js";

/** The second step of a release. Calls must not overlap. */
export class Publisher {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  /** Whether this throws never depends on the plaintext: that would let an aggregator ask questions about it. */
  async publish(id: string, phi: Uint8Array): Promise<void> {
    const { store, metrics, published, environment } = this.#context;
    const accepted = store.rounds.findAccepted(id);
    if (!accepted) throw new BlindsumError("unknown_round", "no round with this id has been accepted");
    const phiHash = sha256(phi);
    if ("phiHash" in accepted) {
      if (!sameBytes(accepted.phiHash, phiHash))
        throw new BlindsumError("phi_changed", "this round has another Φ already");
      metrics.repeats.inc();
      return;
    }

    const { stream, keys, under } = servedStream(this.#context, accepted.stream);
    if (phi.length !== stream.scheme.aggregator.sum.bytes) throw new BlindsumError("bad_phi", "Φ has the wrong length");
    const scheme = await stream.scheme.keyholder();
    const unmasking = scheme.proofs ? await sumOfShares(this.#context, stream, accepted.kept) : accepted.kept;
    const opened = openRound(stream, scheme, keys, { ...accepted.summary, id, phi, unmasking });

    const [round] = store.database.transaction(() => {
      store.rounds.finish(id, phiHash);
      return store.published.add([{ stream, under, id, summary: accepted.summary, opened }]);
    }) as [Round];
    // The aggregator can reach /metrics, so suspect rounds are not counted apart, nor is this quicker commit timed.
    metrics.rounds.inc({ kind: round.pooled ? "pooled" : round.late ? "late" : "first" });
    metrics.readings.inc(round.readings);
    environment.log.debug({ stream: stream.name, round: round.round, id }, "published a round");
    published.notify();
  }
}
