// The manifests of unreleased rounds. A round's segments cannot change, so its manifest is not stored: the newest are
// kept in memory, and any other is made again.
import { encodeManifest, type ManifestEntry, roundIdOf } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import { type Environment, groupBy } from "@blindsum/core/support";
import { type Database, IN_LIST } from "@blindsum/server/database";
import { parcelsWhere, segmentsOf } from "./parcels.js";
import type { PendingRound } from "./rounds.js";

/** Room for the largest manifest. */
const KEPT_BYTES = 96 * 1024 * 1024;
const KEPT_MANIFESTS = 16_384;
/** Some ten milliseconds of work. */
const SEGMENTS_IN_PAGE = 4096;

export interface RoundOfStream extends PendingRound {
  of: Stream;
}

export class Manifests {
  readonly #environment: Environment;
  readonly #database: Database;
  /** By round id, which is a hash of the manifest, so one whose transaction failed can do no harm. */
  readonly #kept = new Map<string, Uint8Array>();
  #keptBytes = 0;

  constructor(environment: Environment, database: Database) {
    this.#environment = environment;
    this.#database = database;
  }

  /** Returns the id of the round that has these segments. */
  async make(stream: Stream, segments: readonly ManifestEntry[]): Promise<string> {
    const manifest = await this.#encode(stream, segments);
    const id = roundIdOf(stream, manifest);
    this.drop(id);
    this.#kept.set(id, manifest);
    this.#keptBytes += manifest.length;
    for (const oldest of this.#kept.keys()) {
      if (this.#keptBytes <= KEPT_BYTES && this.#kept.size <= KEPT_MANIFESTS) break;
      this.drop(oldest);
    }
    return id;
  }

  /** Leaves out a round that another node has released or dissolved meanwhile. */
  async attach(rounds: readonly RoundOfStream[]): Promise<(RoundOfStream & { manifest: Uint8Array })[]> {
    const kept = rounds.map(({ id }) => this.#kept.get(id));
    const lacking = rounds.filter((_, index) => !kept[index]).map(({ seq }) => seq);
    const stored =
      lacking.length > 0 ? await this.#database.read((sql) => parcelsWhere(sql, `place ${IN_LIST}`, [lacking])) : [];
    const bySeq = groupBy(stored, ({ place }) => place);
    const whole = [];
    for (const [index, round] of rounds.entries()) {
      const segments = segmentsOf(round.of, bySeq.get(round.seq) ?? []);
      const manifest = kept[index] ?? (segments.length === round.segments && (await this.#encode(round.of, segments)));
      if (manifest) whole.push({ ...round, manifest });
    }
    return whole;
  }

  drop(id: string): void {
    this.#keptBytes -= this.#kept.get(id)?.length ?? 0;
    this.#kept.delete(id);
  }

  /** A manifest is in the order of its devices, so a large one can be made in parts, by how their ids begin. */
  async #encode(stream: Stream, segments: readonly ManifestEntry[]): Promise<Uint8Array> {
    if (segments.length <= SEGMENTS_IN_PAGE) return encodeManifest(stream, segments);
    const byDigit = groupBy(segments, ({ device }) => device.charCodeAt(0));
    const parts: Uint8Array[] = [];
    for (const [, part] of [...byDigit].sort(([a], [b]) => a - b)) {
      await this.#environment.breathe();
      parts.push(encodeManifest(stream, part));
    }
    await this.#environment.breathe();
    const manifest = Buffer.concat(parts);
    await this.#environment.breathe();
    return manifest;
  }
}
