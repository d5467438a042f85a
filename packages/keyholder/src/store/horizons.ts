// The horizon of each stream and group: the oldest window that it still takes. It never moves back over a window
// that has had a round.
import type { Sqlite } from "@blindsum/server/sqlite";

export class Horizons {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  of(stream: string): number | undefined {
    const row = this.#database.one<[number | null]>("SELECT horizon_win FROM horizons WHERE stream = ?", [stream]);
    return row?.[0] ?? undefined;
  }

  noteReleased(windows: [stream: string, window: number][]): void {
    this.#database.run(
      `INSERT INTO horizons (stream, newest_win) SELECT value ->> 0, value ->> 1 FROM json_each(?) WHERE true
       ON CONFLICT DO UPDATE SET newest_win = max(newest_win, excluded.newest_win)`,
      [JSON.stringify(windows)],
    );
  }

  newestReleased(): [stream: string, window: number][] {
    return this.#database.all("SELECT stream, newest_win FROM horizons");
  }

  pacedTime(): number | undefined {
    return this.#database.one<[number]>("SELECT at FROM paced_time")?.[0];
  }

  setPacedTime(at: number): void {
    this.#database.run("INSERT INTO paced_time VALUES (1, ?) ON CONFLICT DO UPDATE SET at = excluded.at", [at]);
  }

  /**
   * Lowers a horizon to just after the newest earlier window of any accepted round. Only numbers of such windows can
   * have been forgotten, so each of them is still refused.
   */
  lower(stream: string): void {
    this.#database.run(
      `UPDATE horizons SET horizon_win = (
         SELECT max(win) + 1 FROM (
           SELECT win FROM published_windows WHERE stream = ?1
           UNION ALL SELECT value FROM accepted, json_each(summary, '$.windows') WHERE phi_hash IS NULL AND stream = ?1
         ) WHERE win < horizon_win
       ) WHERE stream = ?1`,
      [stream],
    );
  }

  /** Returns how many moved. */
  raise(horizons: [stream: string, window: number][]): number {
    return this.#database.run(
      `UPDATE horizons SET horizon_win = value ->> 1 FROM json_each(?)
       WHERE stream = value ->> 0 AND (horizon_win IS NULL OR horizon_win < value ->> 1)`,
      [JSON.stringify(horizons)],
    );
  }
}
