// What is set aside: how it gets there other than by a refusal, how it is counted, and how it leaves.
import type { Stream } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import { IN_LIST, lock, type Sql } from "@blindsum/server/database";
import { noteChange, type Windows } from "./changes.js";
import {
  ASIDE,
  FOLDED,
  inPages,
  type JoinedSegment,
  KEPT,
  listParcels,
  type Move,
  type Parcel,
  type Piece,
  parcelsWhere,
  readParcels,
  refile,
  segmentsOf,
} from "./parcels.js";
import { writeOff } from "./write-offs.js";

export type StreamOf = (digest: string) => Stream;

export interface SetAside {
  /** A stable code, such as "revoked" or "too_many_segments". */
  reason: string;
  /** Accepted rounds that are set aside whole; 0 for loose segments. */
  rounds: number;
  segments: number;
  readings: number;
}

/** Only what is set aside, loose or in a round, names its device. It is spelled as the partial index spells it. */
const ALL_ASIDE = "parcels WHERE device IS NOT NULL";
/** Adding nothing keeps the planner on that index. */
const OF_STREAMS = `${ALL_ASIDE} AND stream || '' ${IN_LIST}`;

export async function setAsideOf(sql: Sql, streams: string[]): Promise<SetAside[]> {
  const rows = await sql.all<[string, number, number, number]>(
    `SELECT reason, 0, sum(pieces), sum(readings) FROM ${OF_STREAMS} AND place + 0 = ${ASIDE} GROUP BY reason
     UNION ALL
     SELECT reason, count(*), sum(segments), sum(readings) FROM rounds
     WHERE state = 'aside' AND stream ${IN_LIST} GROUP BY reason
     ORDER BY 1, 2`,
    [streams, streams],
  );
  return rows.map(([reason, rounds, segments, readings]) => ({ reason, rounds, segments, readings }));
}

/** The ten devices that have the most, of those that have at least so many segments set aside. */
export async function devicesSetAside(
  sql: Sql,
  streams: string[],
  least: number,
  kind: "loose" | "all",
): Promise<string[]> {
  const rows = await sql.all<[string]>(
    `SELECT device FROM ${OF_STREAMS} ${kind === "loose" ? `AND place + 0 = ${ASIDE}` : ""}
     GROUP BY device HAVING sum(pieces) >= ? ORDER BY sum(pieces) DESC, device LIMIT 10`,
    [streams, least],
  );
  return rows.flat();
}

export async function setAsideOfDevices(
  sql: Sql,
  devices: string[],
): Promise<{ device: string; reason: string; segments: number; readings: number }[]> {
  const rows = await sql.all<[string, string, number, number]>(
    `SELECT device, reason, sum(pieces), sum(readings) FROM ${ALL_ASIDE} AND device ${IN_LIST}
     GROUP BY device, reason ORDER BY reason`,
    [devices],
  );
  return rows.map(([device, reason, segments, readings]) => ({ device, reason, segments, readings }));
}

/** An accepted round stays whole: its segments are never sealed again. */
export async function setAcceptedRoundAside(sql: Sql, stream: Stream, seq: number, reason: string): Promise<void> {
  const statement = "UPDATE rounds SET state = 'aside', reason = ? WHERE seq = ? AND state = 'accepted'";
  if ((await sql.run(statement, [reason, seq])) === 0) return;
  const parcels = await parcelsWhere(sql, "place = ?", [seq]);
  await refile(sql, parcels, [{ stream, segments: segmentsOf(stream, parcels), place: seq, reason }]);
}

/** Opens set-aside segments again, and offers set-aside rounds again. What the ledger has is left where it is. */
export async function retrySetAside(sql: Sql, streamOf: StreamOf): Promise<void> {
  await lock(sql, "seal");
  const listed = await listParcels(sql, `parcels WHERE place = ${ASIDE} AND reason <> 'already_released'`, []);
  for (const page of inPages(listed)) {
    const parcels = await readParcels(sql, page);
    await refile(
      sql,
      parcels,
      parcels.map((parcel) => moveOf(streamOf, parcel, { place: KEPT })),
    );
  }
  if (listed.length > 0) await noteChange(sql, null);
  const rounds = await sql.all<[number]>(
    "UPDATE rounds SET state = 'accepted', reason = NULL WHERE state = 'aside' RETURNING seq",
  );
  await sql.run(`UPDATE parcels SET device = NULL, reason = NULL WHERE place ${IN_LIST}`, [rounds.flat()]);
}

export async function discardSetAside(sql: Sql): Promise<void> {
  await lock(sql, "seal");
  const rounds = (await sql.all<[number]>("DELETE FROM rounds WHERE state = 'aside' RETURNING seq")).flat();
  const discarded = await sql.all<[string, number]>(
    `DELETE FROM parcels WHERE place ${IN_LIST} RETURNING device, readings`,
    [[ASIDE, ...rounds]],
  );
  await writeOff(sql, "discarded", discarded);
}

/** Deletes some of the loose segments of these streams that lie before a window, and returns how many readings they had. */
export async function expireSetAside(sql: Sql, streamOf: StreamOf, streams: string[], window: number): Promise<number> {
  await lock(sql, "seal");
  const old = `parcels WHERE place = ${ASIDE} AND stream ${IN_LIST} AND win < ? LIMIT 1024`;
  const [page = []] = inPages(await listParcels(sql, old, [streams, window]));
  const parcels = await readParcels(sql, page);
  const all = parcels.map((parcel) => moveOf(streamOf, parcel, parcel));
  const expired = all.flatMap(({ segments }) => segments.filter((segment) => segment.window < window));
  const moves = all.map((move) => ({ ...move, segments: move.segments.filter((segment) => segment.window >= window) }));
  await refile(sql, parcels, moves, expired);
  await writeOff(
    sql,
    "expired",
    expired.map(({ device, from, to }) => [device, to - from]),
  );
  return expired.reduce((readings, { from, to }) => readings + to - from, 0);
}

/** Sets aside each piece that is in no round and that the keyholder has already. It reads all such pieces. Hold the sealer's lock. */
export async function setReleasedAside(
  sql: Sql,
  streamOf: StreamOf,
  isReleased: (piece: Piece | JoinedSegment) => boolean,
): Promise<void> {
  const reason = "already_released";
  const unsealed = `parcels WHERE place <= ${FOLDED} AND coalesce(reason, '') <> '${reason}'`;
  const windows: Windows = [];
  for (const page of inPages(await listParcels(sql, unsealed, []))) {
    const parcels = (await readParcels(sql, page)).filter(({ pieces }) => pieces.some(isReleased));
    const moves = parcels.flatMap((parcel): Move[] => {
      const stays = moveOf(streamOf, parcel, parcel.place === ASIDE ? parcel : { place: KEPT });
      const parted = groupBy(stays.segments, isReleased);
      if (stays.place === KEPT) windows.push([parcel.stream, [stays.segments[0]!.window]]);
      return [
        { ...stays, segments: parted.get(false) ?? [] },
        { stream: stays.stream, segments: parted.get(true) ?? [], place: ASIDE, reason },
      ];
    });
    await refile(sql, parcels, moves);
  }
  if (windows.length > 0) await noteChange(sql, windows);
}

function moveOf(streamOf: StreamOf, parcel: Parcel, to: { place: number; reason?: string | null }): Move {
  const stream = streamOf(parcel.stream);
  return { stream, segments: segmentsOf(stream, [parcel]), place: to.place, reason: to.reason ?? undefined };
}
