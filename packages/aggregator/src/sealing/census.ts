// Bounds one device's live segments, which the limits on what is held do not reach: those in a window that has enough
// devices stay until it ends. Counting them reads them all, so it is done only once some device has made many.
import { LIMITS } from "@blindsum/core/limits";
import type { Environment } from "@blindsum/core/support";
import type { Database } from "../store/database.js";
import { devicesWithManyLive, isAnyOverfull, saveOverfull } from "../store/overfull.js";

/** Of the limit. It is about as far as a device can get past it on each node. */
const SHARE_BETWEEN_COUNTS = 0.1;
/** While a device is refused. Another node may have sealed its segments, or sorted them. */
const RECOUNT_MS = 60_000;

interface SinceLastCount {
  at: number;
  /** How many segments each device has made or grown on this node. */
  segments: Map<string, number>;
  most: number;
  hasSealed: boolean;
}

function nothingSince(at: number): SinceLastCount {
  return { at, segments: new Map(), most: 0, hasSealed: false };
}

export class Census {
  readonly #environment: Environment;
  readonly #database: Database;
  #since = nothingSince(Number.NEGATIVE_INFINITY);

  constructor(environment: Environment, database: Database) {
    this.#environment = environment;
    this.#database = database;
  }

  noteSegments(device: string, segments: number): void {
    const since = this.#since;
    const made = (since.segments.get(device) ?? 0) + segments;
    since.segments.set(device, made);
    since.most = Math.max(since.most, made);
  }

  noteSealed(): void {
    this.#since.hasSealed = true;
  }

  /** Records which devices are at the limit, if that may have changed. */
  async takeIfDue(): Promise<void> {
    const database = this.#database;
    const now = this.#environment.now();
    const { at, most, hasSealed } = this.#since;
    if (most < LIMITS.liveSegmentsOfDevice * SHARE_BETWEEN_COUNTS) {
      if (!hasSealed && Math.abs(now - at) < RECOUNT_MS) return;
      if (!(await database.read(isAnyOverfull))) return;
    }
    this.#since = nothingSince(now);
    const devices = await database.read((sql) => devicesWithManyLive(sql, LIMITS.liveSegmentsOfDevice));
    await database.transaction((sql) => saveOverfull(sql, devices));
  }
}
