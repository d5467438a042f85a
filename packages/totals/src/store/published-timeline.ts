// Finds published rounds by time and group. Each query reads a bounded stretch, so that none holds up the keyholder.
import { BlindsumError } from "@blindsum/core/errors";
import type { Round, Stream } from "@blindsum/core/stream";
import { type Brief, briefOf } from "./published-brief.js";
import type { SqlValue, Tables } from "./tables.js";

/** From `from` up to, but not including, `to`, in Unix milliseconds. */
export interface TimeRange {
  from: number;
  to: number;
}

/** A round matches if it overlaps the span and is of one of the groups. The empty name is for devices without a group. */
export interface Filter extends TimeRange {
  groups?: readonly string[] | undefined;
}

/** No pruned round ended later, or had a higher number. */
export interface Pruned {
  toMs: number;
  number: number;
}

type Key = [fromMs: number, group: string, number: number];

export const ALL_TIME: TimeRange = { from: -Number.MAX_SAFE_INTEGER, to: Number.MAX_SAFE_INTEGER };
/** How many round numbers a query may look through: a few milliseconds' worth. */
export const NUMBERS_IN_SLICE = 20_000;
/** As much as an aggregator allows a device by default. */
const CLOCKS_DIFFER_MS = 5 * 60_000;

// These take ?1 as the stream's name, and ?2 to ?4 as the filter.
const IN_GROUPS = "(?4 IS NULL OR grp IN (SELECT value FROM json_each(?4)))";
const MATCHES = `stream = ?1 AND to_ms > ?2 AND from_ms < ?3 AND ${IN_GROUPS}`;
// This takes ?5 as the stream's digest.
const BRIEF = "coalesce(brief, (SELECT json FROM published WHERE stream = ?5 AND published.number = timeline.number))";

/** About a megabyte of JSON, which takes up to about 20 bytes for each byte of plaintext: bits are digits, twice. */
export function roundsInSlice({ layout }: Stream): number {
  return Math.ceil(2 ** 20 / (256 + 20 * layout.plaintext.bytes));
}

export function emptySpan(): BlindsumError {
  return new BlindsumError(
    "bad_time",
    "`to` is not later than `from`; it is the first time to leave out, so give a later one",
  );
}

export class Timeline {
  readonly #database: Tables;

  constructor(database: Tables) {
    this.#database = database;
  }

  /** From the start of the oldest stored round to the end of the last. With `now`, of the newest, if there is one. */
  extent(stream: Stream, now?: number): TimeRange | undefined {
    // The round that ends last is the one that begins last, or else a pooled one.
    const [from = null, to = null] =
      this.#database.one<[number | null, number | null]>(
        `SELECT (SELECT min(from_ms) FROM timeline WHERE stream = ?1), max(to_ms) FROM (
           SELECT * FROM (SELECT to_ms FROM timeline WHERE stream = ?1 AND from_ms < ?2 AND +to_ms <= ?2 ORDER BY from_ms DESC LIMIT 1)
           UNION ALL SELECT max(to_ms) FROM timeline INDEXED BY timeline_pooled WHERE stream = ?1 AND pooled = 1 AND to_ms <= ?2)`,
        [stream.name, now === undefined ? ALL_TIME.to : endOfPresent(stream, now)],
      ) ?? [];
    if (from === null) return undefined;
    return to === null ? this.extent(stream) : { from, to };
  }

  /** Whether devices without a group have ever had a round. */
  hasUngrouped({ name }: Stream): boolean {
    return this.#database.one("SELECT 1 FROM published_groups WHERE stream = ? AND grp = ''", [name]) !== undefined;
  }

  pruned({ name }: Stream): Pruned | undefined {
    const row = this.#database.one<[number, number]>("SELECT to_ms, number FROM pruned WHERE stream = ?", [name]);
    return row && { toMs: row[0], number: row[1] };
  }

  /** Whether a round above `after` and up to `through` has been pruned. */
  hasGap({ name }: Stream, after: number, through: number): boolean {
    const stored = this.#database.one<[number]>(
      "SELECT count(*) FROM timeline INDEXED BY timeline_by_number WHERE stream = ? AND number > ? AND number <= ?",
      [name, after, through],
    );
    return stored?.[0] !== through - after;
  }

  /** The numbers of the first matching rounds above `after` and up to `through`, in order. */
  matching(stream: Stream, filter: Filter, after: number, through: number, limit = through - after): number[] {
    return this.#numbers(
      `FROM (SELECT number FROM timeline INDEXED BY timeline_by_number
             WHERE ${MATCHES} AND number > ?5 AND number <= ?6 ORDER BY number LIMIT ?7)`,
      [...valuesOf(stream, filter), after, through, limit],
    );
  }

  /**
   * The numbers of the matching rounds of each group's newest window, in order. That is the span of the round that ends
   * last without being ahead of `now`, and of several the shortest. It takes a few seeks for each group.
   */
  newest(stream: Stream, filter: Filter, now: number): number[] {
    return this.#numbers(
      `FROM published_groups AS own CROSS JOIN timeline INDEXED BY timeline_by_group USING (stream, grp)
       WHERE ${MATCHES} AND (to_ms, from_ms) = (
         SELECT to_ms, from_ms FROM timeline INDEXED BY timeline_by_group
         WHERE stream = ?1 AND grp = own.grp AND to_ms <= ?5 ORDER BY to_ms DESC, from_ms DESC LIMIT 1)`,
      [...valuesOf(stream, filter), endOfPresent(stream, now)],
    );
  }

  /**
   * The matching rounds up to number `through`, in slices, in the order of their start and then of their group.
   * The filter's `from` must be the edge of a window.
   */
  *briefs(stream: Stream, filter: Filter, through: number): Generator<Brief[]> {
    const values = [...valuesOf(stream, filter), stream.digest, through];
    const limit = roundsInSlice(stream);
    const straddling = this.#numbers(
      `FROM timeline INDEXED BY timeline_pooled WHERE ${MATCHES} AND pooled = 1 AND from_ms < ?2`,
      valuesOf(stream, filter),
    );
    for (let at = 0; at < straddling.length; at += limit) {
      yield this.#briefs(
        stream,
        "INDEXED BY timeline_by_number WHERE stream = ?1 AND number IN (SELECT value FROM json_each(?7))",
        [...values, JSON.stringify(straddling.slice(at, at + limit))],
      );
    }

    const end: Key = [filter.to, "", 0];
    for (let start: Key = [filter.from, "", 0]; start !== end; ) {
      const next = this.#keyAfter(stream, start, limit);
      const stop = next && next[0] < filter.to ? next : end;
      yield this.#briefs(
        stream,
        `WHERE stream = ?1 AND (from_ms, grp, number) >= (?7, ?8, ?9) AND (from_ms, grp, number) < (?10, ?11, ?12)
         AND ${IN_GROUPS}`,
        [...values, ...start, ...stop],
      );
      start = stop;
    }
  }

  #keyAfter({ name }: Stream, start: Key, rounds: number): Key | undefined {
    return this.#database.one<Key>(
      `SELECT from_ms, grp, number FROM timeline WHERE stream = ? AND (from_ms, grp, number) >= (?, ?, ?)
       ORDER BY from_ms, grp, number LIMIT 1 OFFSET ?`,
      [name, ...start, rounds],
    );
  }

  #numbers(source: string, values: SqlValue[]): number[] {
    const numbers = this.#database.json<number[]>(`SELECT json_group_array(number) ${source}`, values);
    return numbers.sort((one, other) => one - other);
  }

  /** The unary plus keeps SQLite from searching by number. */
  #briefs(stream: Stream, choice: string, values: SqlValue[]): Brief[] {
    const stored = this.#database.json<(Brief | Round)[]>(
      `SELECT '[' || coalesce(group_concat(text), '') || ']'
       FROM (SELECT ${BRIEF} AS text FROM timeline ${choice} AND +number <= ?6 ORDER BY from_ms, grp, number)`,
      values,
    );
    return stored.map((round) => (Array.isArray(round) ? round : briefOf(stream, round)));
  }
}

/** A round that ends later has a window that has not begun: some clock was wrong when it was made. */
function endOfPresent({ intervalMs }: Stream, now: number): number {
  return now + CLOCKS_DIFFER_MS + intervalMs;
}

function valuesOf({ name }: Stream, { from, to, groups }: Filter): SqlValue[] {
  return [name, from, to, groups ? JSON.stringify(groups) : null];
}
