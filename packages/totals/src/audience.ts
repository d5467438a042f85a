// What the holder of a subscriber's token may be told. Every route asks here, so none names a stream beyond the token.
import { BlindsumError, quote } from "@blindsum/core/errors";
import { REVISION } from "@blindsum/core/light";
import { chooseStream, requireConsent, requireRevision, type Stream } from "@blindsum/core/stream";
import type { Context, StreamProgress } from "./context.js";

export interface Request {
  token: string;
  stream?: string | undefined;
  insecure?: boolean | undefined;
}

const GROUPS_IN_MESSAGE = 10;

export class Audience {
  readonly #context: Context;
  readonly #token: string;
  readonly #insecure: boolean;
  readonly #revision: number;
  /** Undefined while it is for all streams. */
  #name: string | undefined;

  /** `revision` is how much of the protocol the subscriber knows. */
  constructor(context: Context, { token, stream, insecure }: Request, revision: number) {
    context.tokens.subscriber(token);
    this.#context = context;
    this.#token = token;
    this.#insecure = context.insecure && insecure === true;
    this.#revision = revision;
    if (stream !== undefined) this.narrowTo(stream);
  }

  /** For one request over HTTP. */
  static afresh(context: Context, request: Request, groups?: readonly string[]): Audience {
    const audience = new Audience(context, request, REVISION);
    audience.requireAllReadable();
    audience.requireGroups(groups);
    return audience;
  }

  /** Keeps to the stream of that name, or to the only one. */
  narrowTo(name: string | undefined): Stream {
    const stream = chooseStream(this.#candidates(), name);
    requireConsent(stream, this.#insecure);
    requireRevision(stream, "subscriber", this.#revision);
    this.#name = stream.name;
    return stream;
  }

  /** Refuses one who would silently miss streams. This is for a fresh start: a stream added later must not end one that runs. */
  requireAllReadable(): void {
    const all = this.#candidates();
    if (this.#context.insecure) for (const stream of all) requireConsent(stream, this.#insecure);
    const [first] = all;
    if (first && all.every(({ revision }) => revision > this.#revision))
      requireRevision(first, "subscriber", this.#revision);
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
      ({ stream }) => (this.#insecure || !stream.scheme.isInsecure) && stream.revision <= this.#revision,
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
