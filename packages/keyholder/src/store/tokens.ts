// Tokens are stored as hashes, so the database does not give one away.
import type { Sqlite } from "@blindsum/server/sqlite";

export type TokenRole = "subscriber" | "aggregator";

export interface TokenRecord {
  /** Rises with every record. */
  serial: number;
  hash: string;
  name: string;
  role: TokenRole;
  /** The name of the one stream that it may see. */
  stream: string | null;
  /** Null for the token of a file. */
  addedAt: number | null;
  revoked: boolean;
}

export class TokenRecords {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  add({ hash, name, role, stream, addedAt, revoked }: Omit<TokenRecord, "serial">): void {
    const values = [hash, name, role, stream, addedAt, Number(revoked)];
    this.#database.run(
      "INSERT INTO tokens (hash, name, role, stream, added_at, revoked) VALUES (?, ?, ?, ?, ?, ?)",
      values,
    );
  }

  withHash(hash: string): TokenRecord[] {
    return this.#select("WHERE hash = ?", [hash]);
  }

  /** Those added after this serial, in order. */
  list(after = 0): TokenRecord[] {
    return this.#select("WHERE serial > ? ORDER BY serial", [after]);
  }

  revoke(hash: string): void {
    this.#database.run("UPDATE tokens SET revoked = 1 WHERE hash = ?", [hash]);
  }

  /** The driver cuts text at a zero byte, which would make one stream's name into another's. JSON escapes it. */
  #select(rest: string, values: (string | number)[]): TokenRecord[] {
    return this.#database
      .all<[number, string, string, TokenRole, string, number | null, number]>(
        `SELECT serial, hash, name, role, json_quote(stream), added_at, revoked FROM tokens ${rest}`,
        values,
      )
      .map(([serial, hash, name, role, stream, addedAt, revoked]) => ({
        serial,
        hash,
        name,
        role,
        stream: JSON.parse(stream),
        addedAt,
        revoked: revoked === 1,
      }));
  }
}
