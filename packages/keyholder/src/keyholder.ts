import { requireConsent } from "@blindsum/core/stream";
import { Serial, Signal } from "@blindsum/core/support";
import type { Channel } from "@blindsum/core/wire";
import { StoreHealth } from "@blindsum/server";
import type { Context } from "./context.js";
import { Enroller } from "./enrol.js";
import { LinkSession, type Services } from "./link-session.js";
import { createMetrics } from "./metrics.js";
import { Publisher } from "./publish.js";
import { serveSubscriber } from "./subscriber-session.js";
import { type FileTokens, Tokens } from "./tokens.js";

/** The keyholder, apart from sockets and files. */
export class Keyholder {
  readonly context: Context;
  readonly #services: Services;

  constructor(parts: Omit<Context, "metrics" | "health" | "published" | "tokens"> & { tokens: FileTokens }) {
    for (const stream of parts.store.streams.list()) requireConsent(stream, parts.insecure);
    const { store, environment } = parts;
    const health = new StoreHealth(environment, {
      write: async () => store.database.probe(),
      read: async () => store.database.one("PRAGMA user_version"),
    });
    this.context = {
      ...parts,
      health,
      tokens: new Tokens(store.tokens, parts.tokens),
      metrics: createMetrics(store, health, environment.now),
      published: new Signal(),
    };
    this.#services = {
      enroller: new Enroller(this.context),
      publisher: new Publisher(this.context),
      releases: new Serial(),
    };
  }

  acceptAggregator(channel: Channel): void {
    new LinkSession(this.context, this.#services, channel);
  }

  acceptSubscriber(channel: Channel): void {
    serveSubscriber(this.context, channel);
  }

  /** Resolves once the offers and releases under way are answered, and subscribers have had their turn. */
  async drain(): Promise<void> {
    await this.#services.releases.run(() => this.context.published.notify());
    await this.context.environment.breathe();
  }
}
