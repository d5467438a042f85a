import { type Environment, parseDuration } from "@blindsum/core/support";
import type { StoreHealth } from "@blindsum/server";
import { Counter, Gauge, Histogram, Registry } from "prom-client";

export interface Backlog {
  heldSegments: number;
  setAsideSegments: number;
  blockedDevices: number;
  unjudgedDevices: number;
  unreleasedRounds: number;
  oldestUnreleasedSeconds: number;
}

/** What is read from the store when metrics are asked for. */
export interface Measures {
  backlog(): Promise<Backlog>;
  silentDevices(lengthsMs: number[]): Promise<number[]>;
}

export interface Metrics {
  registry: Registry;
  readings: Counter;
  repeats: Counter;
  rejected: Counter;
  excess: Counter;
  expired: Counter;
  outside: Counter;
  forgottenChains: Counter;
  rounds: Counter;
  refusals: Counter<"code">;
  devices: Gauge;
  unverifiedBytes: Gauge;
  linked: Gauge;
  keyholderFailing: Gauge;
  commitSeconds: Histogram;
  skewSeconds: Histogram;
}

const SILENCES = ["1h", "1d", "7d"];
/** Anyone who reaches the port can ask for metrics, so the store is read no more often than this. */
const BACKLOG_FRESH_MS = 1000;
/** The other metrics matter most when the database is down, so a scrape waits for it no longer than this. */
const BACKLOG_WAIT_MS = 2000;

/** Counts of events only: no metric carries a value, a name or a secret. */
export function createMetrics(environment: Environment, health: StoreHealth, measures: Measures): Metrics {
  const backlog = sharedMeasurement(environment, measures.backlog);
  const silent = sharedMeasurement(environment, () => measures.silentDevices(SILENCES.map(parseDuration)));
  const registry = new Registry();
  const about = (name: string, help: string): { name: string; help: string; registers: Registry[] } => ({
    name: `blindsum_aggregator_${name}`,
    help,
    registers: [registry],
  });
  const measured = (name: string, help: string, key: keyof Backlog): Gauge =>
    new Gauge({
      ...about(name, `${help} (store)`),
      async collect() {
        this.set((await backlog())?.[key] ?? Number.NaN);
      },
    });
  measured("held_segments", "Segments that wait for more devices, or for a future window", "heldSegments");
  measured("set_aside_segments", "Segments set aside", "setAsideSegments");
  measured("blocked_devices", "Devices refused for too many rejected readings", "blockedDevices");
  measured("unjudged_devices", "Devices denied a verdict by the keyholder in the last day", "unjudgedDevices");
  measured("unreleased_rounds", "Rounds sealed and not yet released", "unreleasedRounds");
  measured("oldest_unreleased_round_age_seconds", "Age of the oldest unreleased round", "oldestUnreleasedSeconds");
  new Gauge({
    ...about("silent_devices", "Devices that have sent no reading for 1h, 1d and 7d (store)"),
    labelNames: ["for"],
    async collect() {
      const counts = await silent();
      for (const [index, length] of SILENCES.entries()) this.set({ for: length }, counts?.[index] ?? Number.NaN);
    },
  });
  new Gauge({
    ...about("store_writable", "1 while the database takes commits"),
    async collect() {
      this.set((await health.check()) ? 0 : 1);
    },
  });
  return {
    registry,
    readings: new Counter(about("readings_total", "Readings folded and committed")),
    repeats: new Counter(about("repeats_total", "Readings dropped because they were folded before")),
    rejected: new Counter(about("rejected_total", "Readings left out because their proof was refused")),
    excess: new Counter(about("excess_total", "Readings left out because they were over maxReadings")),
    expired: new Counter(about("expired_total", "Readings left out because they lay before a horizon")),
    outside: new Counter(about("outside_total", "Readings left out because they lay outside their device's span")),
    forgottenChains: new Counter(
      about("forgotten_chains_total", "Chains forgotten because they lay before the horizon"),
    ),
    rounds: new Counter(about("rounds_total", "Rounds released")),
    refusals: new Counter({ ...about("refusals_total", "Refusals given or received, by code"), labelNames: ["code"] }),
    devices: new Gauge(about("connected_devices", "Authenticated device connections")),
    unverifiedBytes: new Gauge(about("unverified_bytes", "Size of the frames that wait to be verified")),
    linked: new Gauge(about("keyholder_linked", "1 while the keyholder is linked")),
    keyholderFailing: new Gauge(
      about("keyholder_failing", "1 while the keyholder answers that it cannot take a round"),
    ),
    commitSeconds: new Histogram({
      ...about("commit_seconds", "Time to fold and commit one batch of frames"),
      buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5],
    }),
    skewSeconds: new Histogram({
      ...about("clock_skew_seconds", "Distance of a device's clock from this node's, at each connection"),
      buckets: [1, 10, 60, 300, 3600, 86_400],
    }),
  };
}

/** One measurement at a time, however many ask. It gives undefined where the database fails or is slow. */
function sharedMeasurement<Result>(
  environment: Environment,
  measure: () => Promise<Result>,
): () => Promise<Result | undefined> {
  let latest: Promise<Result | undefined> = Promise.resolve(undefined);
  let underWay = false;
  let endedAt = Number.NEGATIVE_INFINITY;
  return () => {
    if (underWay || Math.abs(environment.now() - endedAt) <= BACKLOG_FRESH_MS) return latest;
    underWay = true;
    const measured = measure().catch(() => undefined);
    latest = new Promise((resolve) => {
      const cancel = environment.after(BACKLOG_WAIT_MS, () => resolve(undefined));
      void measured.then((result) => {
        cancel();
        underWay = false;
        endedAt = environment.now();
        latest = measured;
        resolve(result);
      });
    });
    return latest;
  };
}
