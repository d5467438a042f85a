// The aggregator's part in enrolment: it serves public keys and passes requests on.
import { toHex } from "@blindsum/core/bytes";
import { deviceIdOf, hashCiphertexts } from "@blindsum/core/enrolment";
import { BlindsumError } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import type { Channel } from "@blindsum/core/wire";
import { type FromAggregator, fromAggregator, requireUsable, send, type ToAggregator } from "@blindsum/core/wire";
import type { Served } from "../catalogue.js";
import { type Context, Declined } from "../context.js";
import { keyholderUnreachable, type Link } from "../link/link.js";
import { saveDevices } from "../store/directory.js";

type Request = Extract<ToAggregator, { type: "enrol" }>["request"];

/** A close waits only seconds for the peer, so it would cut a longer answer short on a slow link. */
const SHORT_ANSWER_BYTES = 16 * 1024;

function busy(): BlindsumError {
  return new BlindsumError("busy", "the aggregator has too many enrolments in progress; try again shortly");
}

export class Relay {
  readonly #context: Context;
  readonly #link: Link;
  /** Connections that asked for a public key, oldest first, and whether each has been answered. */
  readonly #fetching = new Map<Channel, boolean>();
  #inProgress = 0;

  constructor(context: Context, link: Link) {
    this.#context = context;
    this.#link = link;
  }

  async describe(channel: Channel, digest: Uint8Array): Promise<void> {
    if (this.#fetching.size >= LIMITS.enrollingConnections) {
      // Only an answer that has not left keeps its slot, or a few idle sockets could stop all enrolment.
      const [done] = [...this.#fetching].find(([other, answered]) => answered && other.backlogBytes === 0) ?? [];
      if (!done) throw busy();
      this.#fetching.delete(done);
      done.close();
    }
    this.#fetching.set(channel, false);
    channel.onClose = () => this.#fetching.delete(channel);
    const { stream, key } = await this.#served(digest);
    requireUsable(channel, stream, "device");
    if (!this.#fetching.has(channel)) return;
    channel.extendDeadline(LIMITS.enrolmentMs);
    send(channel, fromAggregator, { type: "stream", definition: stream.canonical, keys: [key] });
    this.#fetching.set(channel, true);
    if (Buffer.byteLength(stream.canonical) + key.bytes.length <= SHORT_ANSWER_BYTES) channel.close();
  }

  async enrol(request: Request): Promise<FromAggregator> {
    if (this.#inProgress >= LIMITS.enrolmentsInProgress) throw busy();
    this.#inProgress++;
    try {
      const { stream } = await this.#served(request.stream);
      const calls = this.#link.calls;
      if (!calls) throw keyholderUnreachable();
      const { id: _call, ...enrolled } = await calls.call({ type: "enrol", request }, "enrolled").catch((error) => {
        throw error instanceof Declined ? error : keyholderUnreachable();
      });
      // The id is worked out here from the device's own request, not taken from the keyholder.
      const id = toHex(deviceIdOf(request.stream, request.tokenHash, hashCiphertexts(request.parts)));
      const device = {
        id,
        stream: stream.digest,
        tokenHash: request.tokenHash,
        revoked: false,
        from: enrolled.from,
        until: enrolled.until,
      };
      await this.#context.database.transaction((sql) => saveDevices(sql, [device], this.#context.catalogue.find));
      return enrolled;
    } finally {
      this.#inProgress--;
    }
  }

  async #served(digest: Uint8Array): Promise<Served> {
    const { catalogue } = this.#context;
    if (!catalogue.has(toHex(digest))) await this.#link.syncNow();
    return catalogue.get(toHex(digest));
  }
}
