import { type KeyPair, keyPair, PAPER_SUITE } from "@blindsum/core/enrolment";
import { BlindsumError, quote } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import { commitsTo, withCommitments } from "@blindsum/core/scheme";
import { inGroup, Stream } from "@blindsum/core/stream";
import type { Sqlite } from "@blindsum/server/sqlite";
import type { GroupProgress, StreamProgress } from "@blindsum/totals";

export interface KeyedStream {
  stream: Stream;
  keys: KeyPair;
  /** The digest of the stream that its rounds are published under. For a group, that is not its own. */
  under: string;
}

export interface StreamChanges {
  digests: string[];
  /** Those of them that were retired. */
  retired: string[];
  revision: number;
}

/** The streams and their groups. Another process may add one at any time; none ever changes, so each is loaded once. */
export class Streams {
  readonly #database: Sqlite;
  readonly #suiteKeys: KeyPair;
  readonly #loaded = new Map<string, KeyedStream>();

  constructor(database: Sqlite, suiteKeys: KeyPair) {
    this.#database = database;
    this.#suiteKeys = suiteKeys;
  }

  /** Adding the same definition again changes nothing. */
  add(agreed: Stream, ownKeys: KeyPair | undefined): void {
    const stream = withCommitments(agreed, this.#suiteKeys);
    this.#database.transaction(() => {
      const existing = this.list();
      const namesake = existing.find((other) => other.name === stream.name);
      if (namesake?.digest === stream.digest) return;
      if (namesake) {
        throw new BlindsumError(
          "stream_exists",
          `stream ${quote(stream.name)} exists with another definition, and streams never change; choose a new name`,
        );
      }
      if (existing.length >= LIMITS.streams) {
        throw new BlindsumError("too_many_streams", `a keyholder has at most ${LIMITS.streams} streams; start another`);
      }
      this.#database.run("INSERT INTO streams (digest, name) VALUES (?, ?)", [stream.digest, stream.name]);
      this.#define(stream, ownKeys);
    });
  }

  /** The group's copy of a stream, which is made on first use. Call it in a transaction. */
  group(stream: Stream, name: string): Stream {
    const database = this.#database;
    const copy = inGroup(stream, name);
    const known = database.one<[string]>("SELECT digest FROM groups WHERE stream = ? AND name = ?", [
      stream.digest,
      name,
    ]);
    if (known) return this.get(known[0]).stream;
    const [groups = 0] = database.one<[number]>("SELECT count(*) FROM groups WHERE stream = ?", [stream.digest]) ?? [];
    if (groups >= LIMITS.groupsOfStream) {
      throw new BlindsumError("too_many_groups", `a stream has at most ${LIMITS.groupsOfStream} groups; add a stream`);
    }
    const group = withCommitments(copy, this.#suiteKeys);
    database.run("INSERT INTO groups (digest, stream, name) VALUES (?, ?, ?)", [group.digest, stream.digest, name]);
    this.#define(group, undefined);
    return group;
  }

  #define({ digest, canonical }: Stream, ownKeys: KeyPair | undefined): void {
    const keys = [ownKeys?.publicKey.bytes ?? null, ownKeys?.secretKey ?? null];
    this.#database.run("INSERT INTO definitions VALUES (?, ?, ?, ?)", [digest, canonical, ...keys]);
    this.#database.run("INSERT INTO stream_changes (digest) VALUES (?)", [digest]);
  }

  retire({ digest }: Stream): void {
    this.#database.transaction(() => {
      if (this.#database.run("UPDATE streams SET retired = 1 WHERE digest = ? AND retired = 0", [digest]) === 0) return;
      this.#database.run("INSERT INTO stream_changes (digest, retires) VALUES (?, 1)", [digest]);
    });
  }

  /** Takes the digest of a stream or of one of its groups. */
  requireNotRetired(digest: string): void {
    const { stream, under } = this.get(digest);
    if (!this.#database.one("SELECT 1 FROM streams WHERE digest = ? AND retired = 1", [under])) return;
    throw new BlindsumError(
      "stream_retired",
      `stream ${quote(stream.name)} is retired, and takes no more devices; use the stream that replaces it`,
    );
  }

  /** For a digest that the store itself has given. */
  get(digest: string): KeyedStream {
    const found = this.find(digest);
    if (!found) throw new Error(`the store names stream ${digest}, but has no definition of it`);
    return found;
  }

  find(digest: string): KeyedStream | undefined {
    const loaded = this.#loaded.get(digest);
    if (loaded) return loaded;
    const row = this.#database.one<[string, Buffer | null, Buffer | null, string | null]>(
      `SELECT canonical, paper_public_key, paper_secret_key, groups.stream
       FROM definitions LEFT JOIN groups ON digest = definitions.stream WHERE definitions.stream = ?`,
      [digest],
    );
    if (!row) return undefined;
    const [canonical, bytes, secretKey, parent] = row;
    const ownKeys = bytes && secretKey && keyPair({ suite: PAPER_SUITE, bytes }, secretKey);
    const keys = parent === null ? (ownKeys ?? this.#suiteKeys) : this.get(parent).keys;
    const found = { stream: new Stream(canonical), keys, under: parent ?? digest };
    // With other keys, every honest reading would be rejected and every round suspect, and both are final.
    if (!commitsTo(found.stream, keys)) {
      throw new BlindsumError(
        "damaged_file",
        `stream ${quote(found.stream.name)} was not made with the secret key in keys.json; restore that file from a backup of this folder`,
      );
    }
    this.#loaded.set(digest, found);
    return found;
  }

  /** Without their groups. */
  list(): Stream[] {
    return this.progress().map(({ stream }) => stream);
  }

  progress(): StreamProgress[] {
    return this.#database
      .all<[string, number, number, number, number]>(
        "SELECT digest, rounds, devices, retired, EXISTS (SELECT 1 FROM groups WHERE stream = streams.digest) FROM streams ORDER BY name",
      )
      .map(([digest, rounds, devices, retired, hasGroups]) => ({
        stream: this.get(digest).stream,
        rounds,
        devices,
        retired: retired === 1,
        hasGroups: hasGroups === 1,
      }));
  }

  groupsOf(stream: string): GroupProgress[] {
    return this.#database
      .all<[string, string, number]>("SELECT name, digest, devices FROM groups WHERE stream = ? ORDER BY name", [
        stream,
      ])
      .map(([name, digest, devices]) => ({ name, digest, devices }));
  }

  /** Whether a round with this id was published in the stream or one of its groups, even if it has been pruned. */
  hasEverHad({ digest }: Stream, id: string): boolean {
    const found = this.#database.one(
      `SELECT 1 FROM accepted LEFT JOIN groups ON groups.digest = accepted.stream
       WHERE id = ? AND phi_hash IS NOT NULL AND coalesce(groups.stream, accepted.stream) = ?`,
      [id, digest],
    );
    return found !== undefined;
  }

  /** In the order in which they happened, so a stream comes before its groups. */
  changesAfter(revision: number, limit: number): StreamChanges {
    const rows = this.#database.all<[revision: number, digest: string, retires: number]>(
      "SELECT revision, digest, retires FROM stream_changes WHERE revision > ? ORDER BY revision LIMIT ?",
      [revision, limit],
    );
    return {
      digests: rows.map(([, digest]) => digest),
      retired: rows.flatMap(([, digest, retires]) => (retires ? [digest] : [])),
      revision: rows.at(-1)?.[0] ?? revision,
    };
  }
}
