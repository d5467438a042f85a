import { fromHex, toHex } from "@blindsum/core/bytes";
import { BlindsumError, quote } from "@blindsum/core/errors";
import { type DeviceSpan, spanOf } from "@blindsum/core/round";
import type { DeviceRecord } from "@blindsum/core/wire";
import type { Sqlite } from "@blindsum/server/sqlite";

export interface NewDevice {
  id: string;
  stream: string;
  secret: Uint8Array;
  tokenHash: Uint8Array;
  ciphertextsHash: Uint8Array;
  keyId: Uint8Array;
  invite: string;
  enrolledAt: number;
  span?: DeviceSpan;
}

export interface EnrolledDevice {
  /** Stands for the device in the ledger. Numbers start at 1. */
  number: number;
  secret: Uint8Array;
  revoked: boolean;
  span: DeviceSpan;
}

export interface ListedDevice {
  id: string;
  stream: string;
  invite: string;
  enrolledAt: number;
  revoked: boolean;
  span: DeviceSpan;
}

type SpanColumns = [from: number | null, until: number | null];

const NEXT_REVISION = "(SELECT coalesce(max(revision), 0) + 1 FROM devices)";
/** Short enough to type, long enough that a slip matches nothing. */
const SHORTEST_PREFIX = 8;

/** The enrolled devices. */
export class Devices {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  find(id: string): { secret: Uint8Array; revoked: boolean; enrolledAt: number; span: DeviceSpan } | undefined {
    const row = this.#database.one<[string, number, number, ...SpanColumns]>(
      "SELECT secret, revoked, enrolled_at, from_win, until_win FROM devices WHERE id = ?",
      [id],
    );
    return row && { secret: fromHex(row[0]), revoked: row[1] === 1, enrolledAt: row[2], span: spanOf(row[3], row[4]) };
  }

  /** Those of these devices that belong to the stream, by id. */
  findAll(stream: string, ids: Iterable<string>): Map<string, EnrolledDevice> {
    const rows = this.#database.json<[id: string, number: number, secret: string, revoked: number, ...SpanColumns][]>(
      `SELECT json_group_array(json_array(devices.id, number, secret, revoked, from_win, until_win))
       FROM json_each(?) AS wanted CROSS JOIN devices ON devices.id = wanted.value AND devices.stream = ?`,
      [JSON.stringify([...ids]), stream],
    );
    return new Map(
      rows.map(([id, number, secret, revoked, from, until]) => [
        id,
        { number, secret: fromHex(secret), revoked: revoked === 1, span: spanOf(from, until) },
      ]),
    );
  }

  /** Call it in a transaction. */
  add({ id, stream, secret, tokenHash, ciphertextsHash, keyId, invite, enrolledAt, span }: NewDevice): void {
    this.#database.run(
      `INSERT INTO devices (id, stream, secret, token_hash, ciphertexts_hash, key_id, invite, enrolled_at,
         from_win, until_win, number, revision)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ${NEXT_REVISION}, ${NEXT_REVISION})`,
      [
        id,
        stream,
        toHex(secret),
        tokenHash,
        ciphertextsHash,
        keyId,
        invite,
        enrolledAt,
        span?.from ?? null,
        span?.until ?? null,
      ],
    );
    this.#count(stream, 1);
  }

  /** A group's devices are its stream's too. */
  #count(digest: string, change: number): void {
    const [stream = digest] =
      this.#database.one<[string]>("UPDATE groups SET devices = devices + ? WHERE digest = ? RETURNING stream", [
        change,
        digest,
      ]) ?? [];
    this.#database.run("UPDATE streams SET devices = devices + ? WHERE digest = ?", [change, stream]);
  }

  list(prefix = ""): ListedDevice[] {
    return this.#database
      .all<[string, string, string, number, number, ...SpanColumns]>(
        // "g" sorts after every hex digit.
        `SELECT id, stream, invite, enrolled_at, revoked, from_win, until_win FROM devices
         WHERE id >= ? AND id < ? ORDER BY enrolled_at, id`,
        [prefix, `${prefix}g`],
      )
      .map(([id, stream, invite, enrolledAt, revoked, from, until]) => ({
        id,
        stream,
        invite,
        enrolledAt,
        revoked: revoked === 1,
        span: spanOf(from, until),
      }));
  }

  byPrefix(text: string): ListedDevice {
    const prefix = text.toLowerCase();
    const matches = prefix.length >= SHORTEST_PREFIX && /^[0-9a-f]+$/.test(prefix) ? this.list(prefix) : [];
    if (matches.length === 1) return matches[0]!;
    throw new BlindsumError(
      "unknown_device",
      `${quote(text)} is not the id of one device; give at least ${SHORTEST_PREFIX} characters of an id from \`listDevices\``,
    );
  }

  revoke({ id, stream }: ListedDevice): void {
    this.#database.transaction(() => {
      const changed = this.#database.run(
        `UPDATE devices SET revoked = 1, revision = ${NEXT_REVISION} WHERE id = ? AND revoked = 0`,
        [id],
      );
      this.#count(stream, -changed);
    });
  }

  changesAfter(revision: number, limit: number): { devices: DeviceRecord[]; revision: number } {
    const rows = this.#database.all<[string, string, Buffer, Buffer, number, number, ...SpanColumns]>(
      `SELECT id, stream, token_hash, ciphertexts_hash, revoked, revision, from_win, until_win FROM devices
       WHERE revision > ? ORDER BY revision LIMIT ?`,
      [revision, limit],
    );
    return {
      devices: rows.map(([id, stream, tokenHash, ciphertextsHash, revoked, , from, until]) => ({
        device: fromHex(id),
        stream: fromHex(stream),
        tokenHash,
        ciphertextsHash,
        revoked: revoked === 1,
        ...spanOf(from, until),
      })),
      revision: rows.at(-1)?.[5] ?? revision,
    };
  }
}
