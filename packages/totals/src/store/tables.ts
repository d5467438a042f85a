// This package's view of the keyholder's database.

export type SqlValue = string | number | null;

/** A statement may name only the tables of published rounds. */
export interface Tables {
  all<Row extends unknown[]>(sql: string, values: readonly SqlValue[]): Row[];
  one<Row extends unknown[]>(sql: string, values: readonly SqlValue[]): Row | undefined;
  /** For a query whose result is one JSON text. */
  json<Result>(sql: string, values: readonly SqlValue[]): Result;
  /** Returns how many rows changed. */
  run(sql: string, values: readonly SqlValue[]): number;
  transaction<Result>(work: () => Result): Result;
}
