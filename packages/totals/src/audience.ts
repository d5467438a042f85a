// What the holder of a subscriber's token may be told. Every route asks here, so none names a stream beyond the token.
import { BlindsumError, quote } from "@blindsum/core/errors";
import { chooseStream, requireConsent, type Stream } from "@blindsum/core/stream";
import { CURRENT_PEER, type Peer, peerCanUse, requireUsable } from "@blindsum/core/wire";
import type { Context, StreamProgress } from "./context.js";

export interface Asker {
  token: string;
  stream?: string | undefined;
  insecure?: boolean | undefined;
}

const GROUPS_IN_MESSAGE = 10;

export class Audience {
  readonly #context: Context;
  readonly #token: string;
  readonly #insecure: boolean;
  readonly #peer: Peer;
  /** Undefined while it is for all streams. */
  #name: string | undefined;

  constructor(context: Context, { token, stream, insecure }: Asker, peer: Peer = CURRENT_PEER) {
    context.tokens.subscriber(token);
    this.#context = context;
    this.#token = token;
    this.#insecure = context.insecure && insecure === true;
    this.#peer = peer;
    if (stream !== undefined) this.narrowTo(stream);
  }

  /** For one request over HTTP. */
  static afresh(context: Context, request: Asker, groups?: readonly string[]): Audience {
    const audience = new Audience(context, request);
    audience.requireAllReadable();
    audience.requireGroups(groups);
    return audience;
  }

  /** Keeps to the stream of that name, or to the only one. */
  narrowTo(name: string | undefined): Stream {
    const stream = chooseStream(this.#candidates(), name);
    requireConsent(stream, this.#insecure);
    requireUsable(this.#peer, stream, "subscriber");
    this.#name = stream.name;
    return stream;
  }

  /** Refuses one who would silently miss streams. This is for a fresh start: a stream added later must not end one that runs. */
  requireAllReadable(): void {
    const all = this.#candidates();
    if (this.#context.insecure) for (const stream of all) requireConsent(stream, this.#insecure);
    const [first] = all;
    if (first && all.every((stream) => !peerCanUse(this.#peer, stream))) requireUsable(this.#peer, first, "subscriber");
  }

  /** Refuses a name that none of its streams has for a group. */
  requireGroups(names: readonly string[] | undefined): void {
    if (!names) return;
    const groups = this.streams().flatMap(({ stream }) => this.#context.store.streams.groupsOf(stream.digest));
    const known = new Set(groups.map(({ name }) => name));
    const unknown = names.find((name) => name !== "" && !known.has(name));
    if (unknown === undefined) return;
    const some = [...known].slice(0, GROUPS_IN_MESSAGE).map(quote).join(", ");
    const remedy =
      known.size === 0
        ? "there are no groups, so leave out `group`"
        : `choose one of ${some}${known.size > GROUPS_IN_MESSAGE ? ", ..." : ""}`;
    throw new BlindsumError("unknown_group", `there is no group ${quote(unknown)}; ${remedy}`);
  }

  /** The streams that it can be given, those added since included. Throws once the token is revoked. */
  streams(): StreamProgress[] {
    return this.#granted().filter(
      ({ stream }) => (this.#insecure || !stream.scheme.isInsecure) && peerCanUse(this.#peer, stream),
    );
  }

  /** Refuses several streams, as a CSV file with its one header must. */
  onlyStream(): StreamProgress | undefined {
    const streams = this.streams();
    chooseStream(
      streams.map(({ stream }) => stream),
      undefined,
    );
    return streams[0];
  }

  #candidates(): Stream[] {
    return this.#granted().map(({ stream }) => stream);
  }

  #granted(): StreamProgress[] {
    const granted = this.#context.tokens.subscriber(this.#token).stream;
    return this.#context.store.streams
      .progress()
      .filter(({ stream: { name } }) => (granted ?? name) === name && (this.#name ?? name) === name);
  }
}
