// What every part of a running aggregator shares.

import { toHex } from "@blindsum/core/bytes";
import { BlindsumError, hasCode, messageOf } from "@blindsum/core/errors";
import type { Environment } from "@blindsum/core/support";
import { cannotCommit, PacedClock, StoreHealth } from "@blindsum/server";
import type { Database } from "@blindsum/server/database";
import { Catalogue } from "./catalogue.js";
import { createMetrics, type Measures, type Metrics } from "./metrics.js";
import type { IndexSettings } from "./open/group.js";
import { WindowIndex } from "./open/window-index.js";
import { Sightings } from "./sightings.js";
import { Manifests } from "./store/manifests.js";

export interface Settings extends IndexSettings {
  /** Shown to the keyholder. */
  token: string;
  /** Asked of an operator, in place of `token`. */
  operatorToken?: string | undefined;
  /** Seal only when flushed, and set nothing aside for its number. */
  manual: boolean;
  maxOpenSegments: number;
  insecure: boolean;
  /** No stream with a lower threshold is served. */
  minDevices?: number | undefined;
  /** How far back readings count. Without it nothing is forgotten, though a stored horizon still holds. */
  keepMs?: number | undefined;
  /** Sees each Φ that has been released. */
  onRelease?: ((round: string, phi: Uint8Array) => void) | undefined;
}

export interface Context {
  environment: Environment;
  settings: Settings;
  database: Database;
  catalogue: Catalogue;
  index: WindowIndex;
  manifests: Manifests;
  sightings: Sightings;
  pacedClock: PacedClock;
  metrics: Metrics;
  health: StoreHealth;
}

export function createContext(
  environment: Environment,
  settings: Settings,
  store: Database,
  measures: Measures,
): Context {
  const health = new StoreHealth(environment, store.probes);
  const database: Database = {
    ...store,
    transaction: (work) =>
      store.transaction(work).catch((error) => {
        health.note(error);
        throw error;
      }),
  };
  const catalogue = new Catalogue(database, settings, environment.log);
  const metrics = createMetrics(environment, health, measures);
  const index = new WindowIndex(toHex(environment.random(8)), database, catalogue, settings);
  const manifests = new Manifests(environment, database);
  const sightings = new Sightings(environment, database);
  const pacedClock = new PacedClock(environment);
  return { environment, settings, database, catalogue, index, manifests, sightings, pacedClock, metrics, health };
}

/** The keyholder answered a request, and said no. Any other failure of a call means that the link is gone. */
export class Declined extends BlindsumError {}

/** Counts and logs a failure, and returns what the peer may be told of it. */
export function reportFailure(
  { environment, metrics, health }: Context,
  error: unknown,
  facts: object = {},
): BlindsumError {
  // The link needs the store too, so where that fails, the keyholder is not to blame.
  if (hasCode(error, "keyholder_unreachable") && health.cause) {
    environment.log.warn({ ...facts, code: "aggregator_failed" }, "refused a request");
    return new BlindsumError("aggregator_failed", cannotCommit("aggregator", health.cause));
  }
  if (error instanceof BlindsumError) {
    // A peer could invent codes without end, and each would stay in the metrics.
    metrics.refusals.inc({ code: error instanceof Declined ? "declined_by_keyholder" : error.code });
    environment.log.warn({ ...facts, code: error.code }, "refused a request");
    return error;
  }
  environment.log.error({ ...facts, reason: messageOf(error) }, "a request failed");
  const cause = health.note(error);
  return new BlindsumError(
    "aggregator_failed",
    cause ? cannotCommit("aggregator", cause) : "the aggregator could not finish the request; see its log",
  );
}
