// Asks about many windows, of any streams, in one statement, so that a thousand groups cost no more statements than one.
import type { Stream } from "@blindsum/core/stream";
import { groupBy, pages } from "@blindsum/core/support";
import { IN_LIST, type Sql } from "./database.js";

export interface WindowOf {
  stream: Stream;
  window: number;
}

/** A row belongs to the wanted window. */
export const IN_WINDOW = "stream = of_stream AND win = of_win";

const WINDOWS_IN_PAGE = 512;

export function keyOf({ stream, window }: WindowOf): string {
  return `${stream.digest} ${window}`;
}

export function asJson(windows: readonly WindowOf[]): string {
  return JSON.stringify(windows.map(({ stream, window }, index) => [index, stream.digest, window]));
}

/** A table of `of_stream` and `of_win`, from a parameter that `asJson` has made. */
export function wantedWindows(sql: Sql): string {
  // Unless it is materialised, SQLite parses the JSON again for every row that is compared with it.
  return `(WITH parsed AS MATERIALIZED (
    SELECT CAST(value ->> 0 AS BIGINT) AS turn, value ->> 1 AS of_stream, CAST(value ->> 2 AS BIGINT) AS of_win
    FROM ${sql.itemsOfJson}
  ) SELECT * FROM parsed) AS wanted`;
}

/**
 * A row for each window, in order, with the value of each subquery. A subquery leaves the planner no choice but to go
 * from the windows to their rows, whatever it believes of their number.
 */
export async function perWindow<Row extends unknown[]>(
  sql: Sql,
  windows: readonly WindowOf[],
  ...subqueries: string[]
): Promise<Row[]> {
  const text = `SELECT ${subqueries.map((subquery) => `(${subquery})`).join()} FROM ${wantedWindows(sql)} ORDER BY turn`;
  const rows: Row[] = [];
  for (const page of pages(windows, WINDOWS_IN_PAGE)) rows.push(...(await sql.all<Row>(text, [asJson(page)])));
  return rows;
}

/** Several numbers as the one value that a subquery may have. `parseNumbers` reads it. */
export function numbers(...expressions: string[]): string {
  return expressions.map((expression) => `CAST(${expression} AS TEXT)`).join(" || ',' || ");
}

export function parseNumbers(text: string | null | undefined): number[] {
  return JSON.parse(`[${text ?? ""}]`);
}

/** For each window, the ids of the segments that meet the condition. */
export async function segmentIdsOfEach(sql: Sql, windows: readonly WindowOf[], condition: string): Promise<number[][]> {
  const ids = `SELECT string_agg(CAST(id AS TEXT), ',') FROM segments WHERE ${condition}`;
  return (await perWindow<[string | null]>(sql, windows, ids)).map(([text]) => parseNumbers(text));
}

/** As `flat`, which is ten times slower. */
export function joinIds(lists: readonly number[][]): number[] {
  const all: number[] = [];
  for (const ids of lists) for (const id of ids) all.push(id);
  return all;
}

export async function segmentIds(sql: Sql, windows: readonly WindowOf[], condition: string): Promise<number[]> {
  return joinIds(await segmentIdsOfEach(sql, windows, condition));
}

/** No more than `limit`, and none only if there is none. */
export async function someSegmentIds(
  sql: Sql,
  windows: readonly WindowOf[],
  condition: string,
  limit: number,
): Promise<number[]> {
  const text = `SELECT id FROM ${sql.eachOf(wantedWindows(sql), "segments", condition)} LIMIT ?`;
  const ids: number[] = [];
  for (const page of pages(windows, WINDOWS_IN_PAGE)) {
    if (ids.length < limit) ids.push(...(await sql.all<[number]>(text, [asJson(page), limit - ids.length])).flat());
  }
  return ids;
}

export async function deleteWindows(sql: Sql, table: string, windows: readonly WindowOf[]): Promise<void> {
  const streams = groupBy(windows, ({ stream }) => stream.digest);
  await sql.runEach(
    `DELETE FROM ${table} WHERE stream = ? AND win ${IN_LIST}`,
    Array.from(streams, ([digest, own]) => [digest, own.map(({ window }) => window)]),
  );
}
