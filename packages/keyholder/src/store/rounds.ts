import { fromHex, toHex } from "@blindsum/core/bytes";
import { assert } from "@blindsum/core/errors";
import type { RoundSummary } from "@blindsum/core/review";
import { SEGMENT_FAULTS } from "@blindsum/core/round";
import type { Sqlite } from "@blindsum/server/sqlite";

export type OfferAnswer = { accepted: true; serial: number } | { accepted: false; code: string; faults: Uint8Array };

export interface UnfinishedRound {
  id: string;
  stream: string;
  acceptedAt: number;
  summary: RoundSummary;
}

export interface Backlog {
  rounds: number;
  oldestAcceptedAt: number | null;
}

/** An aggregator can leave any number of rounds unfinished, and no count of them is worth a long scan. */
const COUNTED_UNFINISHED = 10_000;

/** `kept` is what the scheme needs once Φ comes. Its column is named for the masked scheme's sum of pads. */
export type AcceptedRound = (UnfinishedRound & { kept: Uint8Array; lock: Uint8Array | null }) | { phiHash: Uint8Array };

/** Every answer that has been given to an offer. */
export class Rounds {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  answerTo(id: string): OfferAnswer | undefined {
    const row = this.#database.one<[serial: number | null, code: string, faults: string]>(
      "SELECT serial, '', '' FROM accepted WHERE id = ? UNION ALL SELECT NULL, code, faults FROM refused WHERE id = ?",
      [id, id],
    );
    if (!row) return undefined;
    const [serial, code, faults] = row;
    return serial === null ? { accepted: false, code, faults: fromHex(faults) } : { accepted: true, serial };
  }

  refuse(id: string, code: string, faults: Uint8Array): void {
    this.#database.run("INSERT INTO refused VALUES (?, ?, ?)", [id, code, toHex(faults)]);
  }

  /** So that a round which was refused under a wrong horizon is judged anew. A fault's first hex digit is always 0. */
  forgetRefusalsAsExpired(): void {
    const expired = toHex(Uint8Array.of(SEGMENT_FAULTS.indexOf("expired")));
    this.#database.run("DELETE FROM refused WHERE instr(faults, ?) > 0", [expired]);
  }

  /** Returns its serial. */
  accept({ id, stream, acceptedAt, summary }: UnfinishedRound, kept: Uint8Array, lock?: Uint8Array): number {
    const [serial] = this.#database.one<[number]>(
      "INSERT INTO accepted (id, stream, accepted_at, summary, pad_sum, lock) VALUES (?, ?, ?, ?, ?, ?) RETURNING serial",
      [id, stream, acceptedAt, JSON.stringify(summary), kept, lock ?? null],
    ) as [number];
    return serial;
  }

  findAccepted(id: string): AcceptedRound | undefined {
    const row = this.#database.one<[string, number, string, Buffer, Buffer | null, Buffer | null]>(
      "SELECT stream, accepted_at, summary, pad_sum, lock, phi_hash FROM accepted WHERE id = ?",
      [id],
    );
    if (!row) return undefined;
    const [stream, acceptedAt, summary, kept, lock, phiHash] = row;
    return phiHash ? { phiHash } : { id, stream, acceptedAt, summary: JSON.parse(summary), kept, lock };
  }

  history(after: number, limit: number): { serial: number; ids: string[] } {
    const [serial] = this.#database.one<[number]>("SELECT coalesce(max(serial), 0) FROM accepted")!;
    const rows = this.#database.all<[string]>("SELECT id FROM accepted WHERE serial > ? ORDER BY serial LIMIT ?", [
      after,
      limit,
    ]);
    return { serial, ids: rows.map(([id]) => id) };
  }

  unfinished(): UnfinishedRound[] {
    return this.#database
      .all<[string, string, number, string]>(
        "SELECT id, stream, accepted_at, summary FROM accepted WHERE phi_hash IS NULL ORDER BY serial",
      )
      .map(([id, stream, acceptedAt, summary]) => ({ id, stream, acceptedAt, summary: JSON.parse(summary) }));
  }

  /** How many rounds are unfinished, from their index alone, and since when. */
  backlog(): Backlog {
    const unfinished = "FROM accepted WHERE phi_hash IS NULL ORDER BY serial";
    const [rounds, oldestAcceptedAt] = this.#database.one<[number, number | null]>(
      `SELECT (SELECT count(*) FROM (SELECT serial ${unfinished} LIMIT ${COUNTED_UNFINISHED})),
              (SELECT accepted_at ${unfinished} LIMIT 1)`,
    )!;
    return { rounds, oldestAcceptedAt };
  }

  /** From now on the round is answered from the store. */
  finish(id: string, phiHash: Uint8Array): void {
    const changed = this.#database.run(
      "UPDATE accepted SET phi_hash = ?, pad_sum = NULL, summary = NULL, lock = NULL WHERE id = ? AND phi_hash IS NULL",
      [phiHash, id],
    );
    assert(changed === 1, "a round is published once, after it was accepted");
  }
}
