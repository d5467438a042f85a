import type { Sqlite } from "@blindsum/server/sqlite";

export interface StoredInvite {
  id: string;
  /** The digest of the stream or group that it lets devices into. */
  stream: string;
  secret: Uint8Array;
  quota: number;
  used: number;
  expiresAt: number;
  revoked: boolean;
  /** The first window in which its devices' readings count, or the one in which each enrols. Without it, all do. */
  from?: number | "enrolment" | undefined;
}

export class Invites {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  add({ id, stream, secret, quota, expiresAt, from }: Omit<StoredInvite, "used" | "revoked">): void {
    this.#database.run(
      "INSERT INTO invites (id, stream, secret, quota, expires_at, from_win, from_enrolment) VALUES (?, ?, ?, ?, ?, ?, ?)",
      [id, stream, secret, quota, expiresAt, typeof from === "number" ? from : null, Number(from === "enrolment")],
    );
  }

  find(id: string): StoredInvite | undefined {
    return this.#select("WHERE id = ?", [id])[0];
  }

  list(): StoredInvite[] {
    return this.#select("ORDER BY expires_at, id", []);
  }

  /** Call it in the transaction that inserts the device, once the invite has been checked there. */
  spend(id: string): void {
    this.#database.run("UPDATE invites SET used = used + 1 WHERE id = ?", [id]);
  }

  revoke(id: string): void {
    this.#database.run("UPDATE invites SET revoked = 1 WHERE id = ?", [id]);
  }

  #select(rest: string, values: string[]): StoredInvite[] {
    return this.#database
      .all<[string, string, Buffer, number, number, number, number, number | null, number]>(
        `SELECT id, stream, secret, quota, used, expires_at, revoked, from_win, from_enrolment FROM invites ${rest}`,
        values,
      )
      .map(([id, stream, secret, quota, used, expiresAt, revoked, from, fromEnrolment]) => ({
        id,
        stream,
        secret,
        quota,
        used,
        expiresAt,
        revoked: revoked === 1,
        from: fromEnrolment === 1 ? "enrolment" : (from ?? undefined),
      }));
  }
}
