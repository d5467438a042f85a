// What the sealer knows of windows without reading their held segments.
import { MAX_TIME_MS } from "@blindsum/core/limits";
import { type OpenWindow, type Timers, timersStartOf } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import { IN_LIST, type Sql } from "./database.js";
import { deleteWindows, IN_WINDOW, keyOf, numbers, parseNumbers, perWindow, type WindowOf } from "./per-window.js";
import { IS_HELD, IS_OPEN, LIVE } from "./schema.js";

export interface SizedWindow extends WindowOf {
  /** Exact only below the stream's threshold. */
  devices: number;
  segments: number;
  /** Segment ids rise, so these tell whether the window has any from before or after some moment. */
  oldestSegment: number;
}

export interface StoredWindow extends SizedWindow, OpenWindow {
  newestSegment: number;
}

/** The windows that have live segments. Of each, only `devices` takes in its held segments too. */
export interface LiveWindows {
  now: number;
  future: StoredWindow[];
  /** With too few devices. */
  short: StoredWindow[];
  enough: StoredWindow[];
  /** Known to have enough devices and not to be due yet, and so not read. */
  full: WindowOf[];
}

type Sealing = Timers & { manual: boolean };

/** The last window that is not dated too far ahead. The skew may reach past every time that a date can show. */
export function lastWindowOf(stream: Stream, now: number, { maxSkewMs }: Timers): WindowOf {
  return { stream, window: Math.floor(Math.min(now + maxSkewMs, MAX_TIME_MS) / stream.intervalMs) };
}

/** Whether no timer can have made it due yet. */
export function isTooEarly({ stream, window }: WindowOf, now: number, { manual, graceMs }: Sealing): boolean {
  return manual || now < timersStartOf(stream, window) + graceMs;
}

/** The digests of the streams that have segments in this place. It steps from one to the next in the index. */
export async function streamsIn(sql: Sql, place: number): Promise<string[]> {
  const next = (after: string): string =>
    `(SELECT stream FROM segments WHERE place = ${place} AND stream > ${after} ORDER BY stream LIMIT 1)`;
  const rows = await sql.all<[string]>(
    `WITH RECURSIVE found (digest) AS (
       SELECT ${next("''")} UNION ALL SELECT ${next("digest")} FROM found WHERE digest IS NOT NULL
     ) SELECT digest FROM found WHERE digest IS NOT NULL`,
  );
  return rows.flat();
}

/** The windows of these streams that have segments in this place, in order for each stream. It steps likewise. */
export async function windowsIn(sql: Sql, streams: readonly Stream[], place: number): Promise<WindowOf[]> {
  const next = (after: string): string =>
    `(SELECT win FROM segments WHERE place = ${place} AND stream = of_stream AND win > ${after} ORDER BY win LIMIT 1)`;
  const rows = await perWindow<[string | null]>(
    sql,
    streams.map((stream) => ({ stream, window: Number.MIN_SAFE_INTEGER })),
    `WITH RECURSIVE found (number) AS (
       SELECT ${next("of_win")} UNION ALL SELECT ${next("number")} FROM found WHERE number IS NOT NULL
     ) SELECT string_agg(CAST(number AS TEXT), ',') FROM found`,
  );
  return streams.flatMap((stream, index) => parseNumbers(rows[index]?.[0]).map((window) => ({ stream, window })));
}

/** Counts a window's devices, and stops once they are enough for any of these windows. */
function devicesUpToThreshold(sql: Sql, windows: readonly WindowOf[], place: string): string {
  const threshold = windows.reduce((most, { stream }) => Math.max(most, stream.minDevices), 1);
  const rows = `device FROM segments WHERE ${place} AND ${IN_WINDOW}`;
  // PostgreSQL's DISTINCT reads them all before it gives the first. Its recursive UNION gives each as it is found.
  const distinct = sql.shared
    ? `WITH RECURSIVE found AS (SELECT ${rows} UNION SELECT device FROM found WHERE false) SELECT device FROM found`
    : `SELECT DISTINCT ${rows}`;
  return `SELECT count(*) FROM (${distinct} LIMIT ${threshold}) AS first_few`;
}

/** With their held segments. It passes over an index of them all, so it is for a flush and not for a timer. */
export async function sizesOf(sql: Sql, windows: readonly WindowOf[]): Promise<SizedWindow[]> {
  const rows = await perWindow<[number, string | null]>(
    sql,
    windows,
    devicesUpToThreshold(sql, windows, IS_OPEN),
    `SELECT ${numbers("count(*)", "min(id)")} FROM segments WHERE ${IS_OPEN} AND ${IN_WINDOW}`,
  );
  return windows.flatMap(({ stream, window }, index) => {
    const [devices = 0, sizes] = rows[index] ?? [];
    const [segments, oldestSegment = 0] = parseNumbers(sizes);
    return segments ? { stream, window, devices, segments, oldestSegment } : [];
  });
}

export async function liveWindows(sql: Sql, streams: readonly Stream[], sealing: Sealing): Promise<LiveWindows> {
  const now = await sql.now();
  const live: LiveWindows = { now, future: [], short: [], enough: [], full: [] };
  const windows = await windowsIn(sql, streams, LIVE);
  if (windows.length === 0) return live;

  const isAhead = ({ stream, window }: WindowOf): boolean => window > lastWindowOf(stream, now, sealing).window;
  const marked = await markedFull(sql, streams);
  const unknown: WindowOf[] = [];
  for (const open of windows) {
    const isFull = marked.has(keyOf(open)) && !isAhead(open) && isTooEarly(open, now, sealing);
    (isFull ? live.full : unknown).push(open);
  }

  const read = await readLive(sql, unknown);
  const isShort = (open: StoredWindow): boolean => !isAhead(open) && open.devices < open.stream.minDevices;
  await countHeldDevicesToo(sql, read.filter(isShort));
  for (const open of read) (isAhead(open) ? live.future : isShort(open) ? live.short : live.enough).push(open);
  return live;
}

async function readLive(sql: Sql, windows: WindowOf[]): Promise<StoredWindow[]> {
  const facts = numbers("count(*)", "min(id)", "max(id)", "min(first_at)", "max(last_at)");
  const rows = await perWindow<[number, string | null]>(
    sql,
    windows,
    devicesUpToThreshold(sql, windows, `place = ${LIVE}`),
    `SELECT ${facts} FROM segments WHERE place = ${LIVE} AND ${IN_WINDOW}`,
  );
  return windows.flatMap(({ stream, window }, index) => {
    const [devices = 0, text] = rows[index] ?? [];
    const [segments, oldestSegment = 0, newestSegment = 0, firstArrival = 0, lastArrival = 0] = parseNumbers(text);
    return segments
      ? { stream, window, devices, segments, oldestSegment, newestSegment, firstArrival, lastArrival }
      : [];
  });
}

/** Steps from one held device to the next in the index, since each may have any number of segments in a window. */
async function countHeldDevicesToo(sql: Sql, windows: StoredWindow[]): Promise<void> {
  const next = (after: string): string =>
    `(SELECT device FROM segments WHERE ${IS_HELD} AND ${IN_WINDOW} AND device > ${after} ORDER BY device LIMIT 1)`;
  const rows = await perWindow<[number]>(
    sql,
    windows,
    `WITH RECURSIVE held (owner) AS (
       SELECT ${next("''")} UNION ALL SELECT ${next("owner")} FROM held WHERE owner IS NOT NULL
     ) SELECT count(DISTINCT owner) FROM (
       SELECT owner FROM held UNION ALL SELECT device FROM segments WHERE place = ${LIVE} AND ${IN_WINDOW}
     ) AS owners`,
  );
  for (const [index, open] of windows.entries()) open.devices = rows[index]?.[0] ?? open.devices;
}

async function markedFull(sql: Sql, streams: readonly Stream[]): Promise<Set<string>> {
  const [row] = await sql.all<[string | null]>(
    `SELECT string_agg(stream || ' ' || win, ',') FROM full_windows WHERE stream ${IN_LIST}`,
    [streams.map(({ digest }) => digest)],
  );
  return new Set(row?.[0]?.split(","));
}

/** One whose oldest segment has been sealed since it was read, as by a flush on another node, is left unmarked. */
export async function markFull(sql: Sql, windows: readonly StoredWindow[]): Promise<void> {
  await sql.run(
    `INSERT INTO full_windows SELECT stream, win FROM segments WHERE id ${IN_LIST} AND place + 0 = ${LIVE}
     ON CONFLICT DO NOTHING`,
    [windows.map(({ oldestSegment }) => oldestSegment)],
  );
}

/** Readings that come to these windows later start afresh. */
export function unmarkFull(sql: Sql, windows: readonly WindowOf[]): Promise<void> {
  return deleteWindows(sql, "full_windows", windows);
}

export async function unmarkAllFull(sql: Sql): Promise<void> {
  await sql.run("DELETE FROM full_windows");
}
