import { BlindsumError, quote } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import { chooseStream, requireConsent, requireRevision, type Stream } from "@blindsum/core/stream";
import type { Position, Subscribe } from "@blindsum/core/wire";
import type { Context } from "./context.js";
import type { StreamProgress } from "./store/streams.js";

export type Query = Omit<Subscribe, "type" | "protocol">;

export function requireSubscriberToken({ tokens }: Context, token: string): void {
  tokens.subscriber(token);
}

/** A subscriber's place in the stored rounds. Nothing is queued for it: it reads the store as fast as it can take. */
export class Subscription {
  readonly #context: Context;
  readonly #insecure: boolean;
  readonly #revision: number;
  /** Undefined for a subscription to all streams. */
  readonly #name: string | undefined;
  readonly #sent = new Map<string, number>();

  /** `revision` is how much of the protocol the subscriber knows. */
  constructor(context: Context, query: Query, revision: number) {
    requireSubscriberToken(context, query.token);
    this.#context = context;
    this.#insecure = context.insecure && query.insecure === true;
    this.#revision = revision;

    const positions = [...(query.resume ?? [])];
    const all = context.store.streams.list();
    if (query.stream !== undefined || query.after) {
      const stream = chooseStream(all, query.stream);
      requireConsent(stream, this.#insecure);
      requireRevision(stream, "subscriber", revision);
      this.#name = stream.name;
      positions.unshift({ stream: stream.name, round: query.after ?? 0, id: query.afterId });
    } else if (positions.length === 0) {
      // Only a subscriber that starts afresh is refused: a stream that is added later must not end one that runs.
      if (context.insecure) for (const stream of all) requireConsent(stream, this.#insecure);
      if (all[0] && all.every((stream) => stream.revision > revision)) requireRevision(all[0], "subscriber", revision);
    }
    const digests = new Map(this.streams().map(({ stream }) => [stream.name, stream.digest]));
    for (const position of positions) this.#resumeAt(position, digests.get(position.stream));
  }

  /** The streams asked for, those added since included, that this subscriber can be given. */
  streams(): StreamProgress[] {
    const isWanted = (stream: Stream): boolean =>
      (this.#name ?? stream.name) === stream.name &&
      (this.#insecure || !stream.scheme.isInsecure) &&
      stream.revision <= this.#revision;
    return this.#context.store.streams.progress().filter(({ stream }) => isWanted(stream));
  }

  /** The next rounds of one stream as JSON, about a backlog's worth at most. */
  take({ stream, rounds }: StreamProgress, limit = Number.POSITIVE_INFINITY): string[] {
    const sent = this.#sent.get(stream.name) ?? 0;
    const count = Math.min(rounds - sent, limit, pageSizeOf(stream));
    if (count <= 0) return [];
    const page = this.#context.store.published.after(stream.digest, sent, count);
    this.#sent.set(stream.name, sent + page.length);
    return page;
  }

  #resumeAt({ stream: name, round, id }: Position, digest: string | undefined): void {
    const storedId = digest && this.#context.store.published.idOf(digest, round);
    if (round > 0 && (!storedId || (id ?? storedId) !== storedId)) {
      throw new BlindsumError(
        "history_changed",
        `the keyholder has ${storedId ? "another" : "no"} round ${round} of stream ${quote(name)}; ` +
          "check the number, or if the keyholder was restored, subscribe from the start",
      );
    }
    this.#sent.set(name, round);
  }
}

/** A round's JSON takes up to about 20 bytes for each byte of plaintext: bits are printed as digits, twice. */
function pageSizeOf(stream: Stream): number {
  return Math.ceil(LIMITS.backlogBytes / (2048 + 20 * stream.layout.plaintext.bytes));
}
