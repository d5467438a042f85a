// The published rounds of each stream, its groups' among them, and its running totals.
import type { RoundSummary } from "@blindsum/core/review";
import type { Round, Stream, Suspicion } from "@blindsum/core/stream";
import {
  loadTallies,
  mergeTallies,
  roundTotals,
  runningTotals,
  storeTallies,
  type Tallies,
} from "@blindsum/core/stream";
import type { Sqlite } from "@blindsum/server/sqlite";

export interface OpenedRound {
  /** The stream that the round was sealed in, which may be a group's copy. */
  stream: Stream;
  /** The digest of the stream that it is published under. */
  under: string;
  id: string;
  summary: RoundSummary;
  opened: Tallies | Suspicion;
}

export class Published {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  /** Call it in a transaction. Gives the rounds as published, in order. */
  add(rounds: readonly OpenedRound[]): Round[] {
    return rounds.map((round) => this.#add(round));
  }

  #add({ stream, under, id, summary, opened }: OpenedRound): Round {
    const { windows, devices, readings } = summary;
    const [tallies, reason] = typeof opened === "string" ? [undefined, opened] : [opened];
    const before = this.latest(under);
    const running = tallies ? mergeTallies(stream, before.running, tallies) : before.running;
    const newWindows = this.markWindows(stream.digest, windows);
    const round: Round = {
      stream: stream.name,
      ...(stream.group !== undefined && { group: stream.group }),
      round: before.number + 1,
      id,
      from: stream.startOf(windows[0]!),
      to: stream.startOf(windows.at(-1)! + 1),
      devices,
      readings,
      ...(windows.length > 1 ? { pooled: true } : newWindows === 0 && { late: true }),
      ...(!tallies && { suspect: true }),
      ...(reason && stream.definition.commitments && { reason }),
      values: tallies ? roundTotals(stream, tallies) : {},
      running: runningTotals(stream, running),
    };
    this.publish(under, round, running);
    return round;
  }

  latest(stream: string): { number: number; running: Tallies } {
    const [number, running] = this.#database.one<[number, string]>(
      "SELECT rounds, running FROM streams WHERE digest = ?",
      [stream],
    )!;
    return { number, running: loadTallies(running) };
  }

  /** Notes that these windows have had a round, and returns how many had none before. */
  markWindows(stream: string, windows: number[]): number {
    return this.#database.run("INSERT OR IGNORE INTO published_windows SELECT ?, value FROM json_each(?)", [
      stream,
      JSON.stringify(windows),
    ]);
  }

  publish(stream: string, round: Round, running: Tallies): void {
    const database = this.#database;
    database.run("INSERT INTO published VALUES (?, ?, ?, ?)", [stream, round.round, round.id, JSON.stringify(round)]);
    database.run("UPDATE streams SET rounds = ?, running = ? WHERE digest = ?", [
      round.round,
      storeTallies(running),
      stream,
    ]);
  }

  idOf(stream: string, number: number): string | undefined {
    return this.#database.one<[string]>("SELECT id FROM published WHERE stream = ? AND number = ?", [
      stream,
      number,
    ])?.[0];
  }

  /** Published rounds as JSON, in order. */
  after(stream: string, number: number, limit: number): string[] {
    return this.#database
      .all<[string]>("SELECT json FROM published WHERE stream = ? AND number > ? ORDER BY number LIMIT ?", [
        stream,
        number,
        limit,
      ])
      .map(([json]) => json);
  }
}
