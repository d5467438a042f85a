// What lets every node keep the same index of the open windows. Folded parcels are a log by themselves. Whatever else
// touches an open window holds the sealer's lock in its transaction, and notes a *change*: the windows to read again.
import type { Ranges } from "@blindsum/core/round";
import { IN_LIST, lock, type Sql } from "@blindsum/server/database";
import { FOLDED, KEPT, type ListedParcel, listParcels } from "./parcels.js";

/** A node that is further behind builds its index anew. Each enrolment is one, and a rebuild must not fall this far behind. */
const CHANGES_KEPT = 4096;
export const FOLDED_IN_PAGE = 2048;
export const MEMBERS_IN_PAGE = 4096;

/** Windows by the digest of their stream or group. */
export type Windows = [stream: string, windows: number[]][];

export interface Change {
  number: number;
  /** The node that made it, if it knows what it wrote of the devices. */
  node: string;
  /** Null stands for everything. */
  windows: Windows | null;
}

/** Hold the sealer's lock. Returns the change's number. */
export async function noteChange(sql: Sql, windows: Windows | null, node = ""): Promise<number> {
  const [[number]] = (await sql.all<[number]>(
    "INSERT INTO changes SELECT max(number) + 1, ?, ? FROM changes RETURNING number",
    [node, JSON.stringify(windows)],
  )) as [[number]];
  await sql.runEach("DELETE FROM changes WHERE number <= ?", [[number - CHANGES_KEPT]]);
  return number;
}

export interface LogPosition {
  change: number;
  /** Differs once the database's server has restarted, after which it may be another with less in it. */
  server: string;
}

export async function positionOf(sql: Sql): Promise<LogPosition> {
  const server = sql.shared ? "CAST(extract(epoch FROM pg_postmaster_start_time()) AS TEXT)" : "''";
  const [row] = (await sql.all<[number, string]>(`SELECT max(number), ${server} FROM changes`)) as [[number, string]];
  return { change: row[0], server: row[1] };
}

/** Those that lead from one position to a later one, or undefined where the store no longer has them. */
export async function changesBetween(sql: Sql, from: LogPosition, to: LogPosition): Promise<Change[] | undefined> {
  if (from.server !== to.server) return undefined;
  if (from.change === to.change) return [];
  const rows = await sql.all<[number, string, string]>(
    "SELECT number, node, windows FROM changes WHERE number > ? AND number <= ? ORDER BY number",
    [from.change, to.change],
  );
  const changes = rows.map(([number, node, windows]) => ({ number, node, windows: JSON.parse(windows) }));
  return changes.length === to.change - from.change && changes.every(({ windows }) => windows) ? changes : undefined;
}

/** Adding 0 keeps the planner off the index of places, where this would read all that is open. */
export function foldedAfter(sql: Sql, id: number): Promise<ListedParcel[]> {
  return listParcels(sql, `parcels WHERE place + 0 = ${FOLDED} AND id > ? ORDER BY id LIMIT ${FOLDED_IN_PAGE}`, [id]);
}

export function allKept(sql: Sql): Promise<ListedParcel[]> {
  return listParcels(sql, `parcels WHERE place = ${KEPT}`, []);
}

/** What is open in these windows, up to a folded parcel. A thousand groups cost no more statements than one. */
export function openIn(sql: Sql, windows: Windows, lastFolded: number): Promise<ListedParcel[]> {
  // Unless it is materialised, SQLite parses the JSON again for every row that is compared with it.
  const wanted = `(WITH parsed AS MATERIALIZED (
    SELECT value ->> 0 AS of_stream, CAST(value ->> 1 AS BIGINT) AS of_win FROM ${sql.itemsOfJson}
  ) SELECT * FROM parsed) AS wanted`;
  const isOpen = `place IN (${KEPT}, ${FOLDED}) AND stream = of_stream AND win = of_win AND (place + 0 = ${KEPT} OR id + 0 <= ?)`;
  const pairs = windows.flatMap(([stream, own]) => own.map((window) => [stream, window]));
  return listParcels(sql, sql.eachOf(wanted, "parcels", isOpen), [JSON.stringify(pairs), lastFolded]);
}

/** What version 2 keeps of a group, other than of its devices. A time is null where there has been none. */
export interface StoredHistory {
  included: Ranges;
  past: Ranges;
  pooledAt: number | null;
  heardAt: number | null;
  resumedAt: number | null;
}

/** Of all groups, unless some are named. */
export async function readHistories(sql: Sql, streams?: string[]): Promise<[string, StoredHistory][]> {
  const rows = await sql.all<[string, string]>(
    `SELECT stream, history FROM histories ${streams ? `WHERE stream ${IN_LIST}` : ""}`,
    streams ? [streams] : [],
  );
  return rows.map(([stream, history]) => [stream, JSON.parse(history)]);
}

export function saveHistories(sql: Sql, histories: [string, StoredHistory][]): Promise<void> {
  return sql.insert(
    "histories",
    { stream: "text", history: "text" },
    histories.map(([stream, history]) => [stream, JSON.stringify(history)]),
    "ON CONFLICT (stream) DO UPDATE SET history = excluded.history",
  );
}

export async function restoredAtOf(sql: Sql): Promise<number | null> {
  return (await sql.all<[number | null]>("SELECT restored_at FROM keyholder"))[0]?.[0] ?? null;
}

export async function noteRestored(sql: Sql): Promise<void> {
  await lock(sql, "seal");
  await sql.run("UPDATE keyholder SET restored_at = ?", [await sql.now()]);
  await noteChange(sql, null);
}

/** A device of a version 2 stream. */
export type MemberRow = [
  change: number,
  id: string,
  stream: string,
  revoked: number,
  enrolledAt: number,
  from: number | null,
  until: number | null,
  first: number | null,
  newest: number | null,
];

/** A page of the devices that were last written after this one, and up to a change. */
export function membersAfter(
  sql: Sql,
  [change, id]: [number, string, ...unknown[]],
  last: number,
): Promise<MemberRow[]> {
  return sql.all(
    `SELECT changed_in, id, stream, revoked, enrolled_at, from_win, until_win, first_win, newest_win FROM devices
     WHERE changed_in <> 0 AND (changed_in, id) > (?, ?) AND changed_in <= ? ORDER BY changed_in, id LIMIT ${MEMBERS_IN_PAGE}`,
    [change, id, last],
  );
}

/** Keeps the first and newest windows of devices whose parcels are about to go. */
export function savePresence(
  sql: Sql,
  change: number,
  lists: [first: number, newest: number, ids: string[]][],
): Promise<void> {
  return sql.runEach(
    `UPDATE devices SET changed_in = ?, first_win = ?, newest_win = ? WHERE id ${IN_LIST}`,
    lists.map((list) => [change, ...list]),
  );
}
