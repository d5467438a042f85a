// The sums that are not yet released. A *piece* is what one commit folded of one segment, and a *parcel* is a row of
// pieces. Folding only appends parcels, and the sealer replaces them, so none is ever changed.
import { assert } from "@blindsum/core/errors";
import type { GrowingPiece, ManifestEntry } from "@blindsum/core/round";
import { bytesOf } from "@blindsum/core/scheme";
import type { Stream } from "@blindsum/core/stream";
import { groupBy, pages } from "@blindsum/core/support";
import { IN_LIST, lock, type Scalar, type Sql, type Value } from "@blindsum/server/database";

// A parcel's `place` is its round's seq, or one of these.

/** As folding wrote it: of one window, and committed in the order of ids. */
export const FOLDED = 0;
/** Of one device, for one reason. */
export const ASIDE = -1;
/** Open still, and of one window, as the sealer put it back. */
export const KEPT = -2;

/** One statement on this much takes some ten milliseconds. */
const PAGE = { pieces: 4096, bytes: 8 * 1024 * 1024 };
const PARCEL = { pieces: 2048, bytes: 1024 * 1024 };
/** A device's parcel with fewer is filled up when more is set aside, so that counting what it has there reads few rows. */
const FEW_ASIDE = 64;

export interface ListedParcel {
  id: number;
  size: number;
}

export interface Parcel extends ListedParcel {
  stream: string;
  place: number;
  reason: string | null;
  pieces: Piece[];
}

interface Entry extends ManifestEntry {
  /** Whether it may be joined to the piece that it follows. */
  joins: boolean;
  firstArrival: number;
  lastArrival: number;
}

export interface Piece extends Entry {
  parcel: Parcel;
  index: number;
}

/** Consecutive pieces of one chain and window. */
export interface JoinedSegment extends Entry {
  pieces: Piece[];
}

const COLUMNS = {
  place: "bigint",
  stream: "text",
  win: "bigint",
  device: "text",
  reason: "text",
  pieces: "bigint",
  readings: "bigint",
  last_at: "bigint",
  entries: "text",
  sums: "bytea",
} as const;

/** Where segments go. Those with a reason are set aside, alone or with their round. */
export interface Move<Item = JoinedSegment> {
  stream: Stream;
  segments: readonly Item[];
  place: number;
  reason?: string | undefined;
  /** Their sums are added to this. */
  phi?: BigUint64Array | undefined;
}

/** Cuts moves into those that make one parcel each. */
function bundlesOf<Item extends Entry>(moves: readonly Move<Item>[]): Move<Item>[] {
  return moves.flatMap((move) => {
    const isOpen = move.place === FOLDED || move.place === KEPT;
    const parts = groupBy(move.segments, ({ window, device }) => (isOpen ? window : move.reason ? device : ""));
    return [...parts.values()].flatMap((part) =>
      Array.from(pages(part, piecesIn(PARCEL, move.stream)), (segments) => ({ ...move, segments })),
    );
  });
}

function piecesIn(limits: typeof PAGE, stream: Stream): number {
  return Math.min(limits.pieces, Math.ceil(limits.bytes / stream.scheme.aggregator.sum.bytes));
}

/** The entries are one text, since a driver spends more on each value of each row than on its bytes. */
function rowOf({ stream, segments, place, reason }: Move<Entry>, sums: Uint8Array): Scalar[] {
  let [oldest, readings, lastAt] = [Number.POSITIVE_INFINITY, 0, Number.NEGATIVE_INFINITY];
  for (const { window, from, to, lastArrival } of segments) {
    oldest = Math.min(oldest, window);
    readings += to - from;
    lastAt = Math.max(lastAt, lastArrival);
  }
  const entries = segments.map(
    ({ device, chain, check, window, from, to, joins, firstArrival }) =>
      `${device},${chain},${check},${window},${from},${to},${Number(joins)},${lastAt - firstArrival}`,
  );
  const device = reason ? (segments[0] as Entry).device : null;
  return [
    place,
    stream.digest,
    oldest,
    device,
    reason ?? null,
    segments.length,
    readings,
    lastAt,
    entries.join(),
    sums,
  ];
}

export interface Folded {
  stream: Stream;
  device: string;
  chain: string;
  piece: GrowingPiece;
}

/**
 * Call it last in a transaction. PostgreSQL's ids would commit in any order, so nodes take turns from here to their
 * commit, which travels with it. Whoever has read one folded parcel has then missed none before it.
 */
export async function appendFolded(sql: Sql, folded: readonly Folded[], now: number): Promise<void> {
  if (folded.length === 0) return;
  const moves = Array.from(
    groupBy(folded, ({ stream }) => stream),
    ([stream, own]) => ({
      stream,
      place: FOLDED,
      segments: own.map(({ device, chain, piece: { window, start, from, to, sum } }) => {
        const joins = start < from;
        // Only this part of a sum may be shown before its round is accepted.
        const check = stream.scheme.aggregator.checkOf(sum);
        return { device, chain, check, epoch: 0, window, from, to, joins, firstArrival: now, lastArrival: now, sum };
      }),
    }),
  );
  const rows = bundlesOf(moves).map((move) => rowOf(move, Buffer.concat(move.segments.map(({ sum }) => bytesOf(sum)))));
  await lock(sql, "append");
  await sql.insert("parcels", COLUMNS, rows, "");
}

/** `source` is what follows FROM, and has the table `parcels`. They come in the order in which their readings came. */
export async function listParcels(sql: Sql, source: string, values: readonly Value[]): Promise<ListedParcel[]> {
  const [row] = await sql.all<[string | null]>(
    `SELECT string_agg('[' || id || ',' || pieces || ',' || place || ']', ',')
     FROM (SELECT id, pieces, place FROM ${source}) AS listed`,
    values,
  );
  const listed: [id: number, size: number, place: number][] = JSON.parse(`[${row?.[0] ?? ""}]`);
  return listed.sort((a, b) => a[2] - b[2] || a[0] - b[0]).map(([id, size]) => ({ id, size }));
}

/** Cuts a list where the weights of its items have reached 1. */
export function* pagesBy<Item>(items: Iterable<Item>, weightOf: (item: Item) => number): Generator<Item[]> {
  let page: Item[] = [];
  let weight = 0;
  for (const item of items) {
    page.push(item);
    weight += weightOf(item);
    if (weight < 1) continue;
    yield page;
    [page, weight] = [[], 0];
  }
  if (page.length > 0) yield page;
}

/** A row costs about as much as three pieces. */
export function inPages(listed: readonly ListedParcel[]): Generator<ListedParcel[]> {
  return pagesBy(listed, ({ size }) => (size + 3) / PAGE.pieces);
}

/** In the same order, without their sums. One that has gone since it was listed is left out. */
export async function readParcels(sql: Sql, listed: readonly ListedParcel[]): Promise<Parcel[]> {
  const parcels: Parcel[] = [];
  for (const page of inPages(listed)) {
    const rows = await sql.all<[number, string, number, string | null, number, string]>(
      `SELECT id, stream, place, reason, last_at, entries FROM parcels WHERE id ${IN_LIST}`,
      [page.map(({ id }) => id)],
    );
    const byId = new Map(rows.map((row) => [row[0], row]));
    for (const { id, size } of page) {
      const row = byId.get(id);
      if (!row) continue;
      const [, stream, place, reason, lastArrival, entries] = row;
      const parcel: Parcel = { id, size, stream, place, reason, pieces: [] };
      const texts = entries.split(",");
      for (let at = 0; at < texts.length; ) {
        parcel.pieces.push({
          device: texts[at++] as string,
          chain: texts[at++] as string,
          check: texts[at++] as string,
          epoch: 0,
          window: Number(texts[at++]),
          from: Number(texts[at++]),
          to: Number(texts[at++]),
          joins: texts[at++] === "1",
          firstArrival: lastArrival - Number(texts[at++]),
          lastArrival,
          parcel,
          index: parcel.pieces.length,
        });
      }
      assert(parcel.pieces.length === size, "a parcel has an entry for each piece");
      parcels.push(parcel);
    }
  }
  return parcels;
}

export async function parcelsWhere(sql: Sql, condition: string, values: readonly Value[]): Promise<Parcel[]> {
  return readParcels(sql, await listParcels(sql, `parcels WHERE ${condition}`, values));
}

/** Joins the pieces of one stream's parcels, which are in the order of `listParcels`. */
export function segmentsOf(stream: Stream, parcels: readonly Parcel[]): JoinedSegment[] {
  const segments: JoinedSegment[] = [];
  const hasJoins = parcels.some(({ pieces }) => pieces.some(({ joins }) => joins));
  const newest = new Map<string, JoinedSegment>();
  for (const { pieces } of parcels) {
    for (const piece of pieces) {
      const { device, chain, check, window, from, to, firstArrival, lastArrival } = piece;
      const before = piece.joins ? newest.get(chain) : undefined;
      if (before?.to === from && before.window === window && to - before.from <= stream.layout.segmentReadings) {
        before.pieces.push(piece);
        before.to = to;
        before.check = joinChecks(before.check, check);
        before.lastArrival = lastArrival;
        continue;
      }
      const segment = {
        device,
        chain,
        check,
        epoch: 0,
        window,
        from,
        to,
        joins: false,
        firstArrival,
        lastArrival,
        pieces: [piece],
      };
      segments.push(segment);
      if (hasJoins) newest.set(chain, segment);
    }
  }
  return segments;
}

/** Check lanes add by XOR. */
function joinChecks(a: string, b: string): string {
  return a && (BigInt(`0x${a}`) ^ BigInt(`0x${b}`)).toString(16).padStart(a.length, "0");
}

/** Replaces parcels by others. Each of their pieces must be in one move, or among those that are dropped. */
export async function refile(
  sql: Sql,
  parcels: readonly Parcel[],
  moves: readonly Move[],
  dropped: readonly JoinedSegment[] = [],
): Promise<void> {
  const filled = await fillingUp(sql, moves);
  const sources = parcels.concat(filled.parcels);
  let unaccounted = sources.reduce((all, { size }) => all + size, 0);
  for (const { pieces } of dropped) unaccounted -= pieces.length;

  const weightOf = ({ stream, segments }: Move): number => segments.length / piecesIn(PAGE, stream);
  for (const page of pagesBy(bundlesOf(filled.moves), weightOf)) {
    const sums = await sumsOf(sql, page);
    const rows = page.map((move, index) => {
      const own = bytesOf(sums[index] as BigUint64Array);
      if (move.phi) move.stream.scheme.aggregator.add(move.phi, own);
      for (const { pieces } of move.segments) unaccounted -= pieces.length;
      return rowOf(move, own);
    });
    await sql.insert("parcels", COLUMNS, rows, "");
  }
  assert(unaccounted === 0, "every piece of a parcel goes to one place");
  for (const page of inPages(sources)) {
    const deleted = await sql.run(`DELETE FROM parcels WHERE id ${IN_LIST}`, [page.map(({ id }) => id)]);
    assert(deleted === page.length, "no other node has taken these parcels");
  }
}

/** Adds to each move that sets segments aside the small parcels that their devices have there for that reason. */
async function fillingUp(sql: Sql, moves: readonly Move[]): Promise<{ parcels: Parcel[]; moves: Move[] }> {
  const filled = { parcels: [] as Parcel[], moves: moves.filter(({ place }) => place !== ASIDE) };
  const aside = moves.filter(({ place }) => place === ASIDE);
  for (const alike of groupBy(aside, ({ stream, reason }) => `${stream.digest} ${reason}`).values()) {
    const { stream, reason = "" } = alike[0] as Move;
    const segments = alike.flatMap((move) => move.segments);
    const own = new Set(segments.flatMap(({ pieces }) => pieces.map(({ parcel }) => parcel.id)));
    const found = await parcelsWhere(sql, `device ${IN_LIST} AND place + 0 = ${ASIDE} AND reason = ? AND pieces < ?`, [
      [...new Set(segments.map(({ device }) => device))],
      reason,
      Math.min(FEW_ASIDE, piecesIn(PARCEL, stream)),
    ]);
    const small = found.filter(({ id }) => !own.has(id));
    filled.parcels = filled.parcels.concat(small);
    filled.moves.push({ stream, reason, place: ASIDE, segments: segmentsOf(stream, small).concat(segments) });
  }
  return filled;
}

/** For each move, the sums of its segments one after another. */
async function sumsOf(sql: Sql, moves: readonly Move[]): Promise<BigUint64Array[]> {
  const wanted = new Map<Parcel, { stream: Stream; uses: { index: number; sum: BigUint64Array }[] }>();
  const sums = moves.map(({ stream, segments }) => {
    const { lanes } = stream.scheme.aggregator.sum;
    const all = new BigUint64Array(segments.length * lanes);
    for (const [at, { pieces }] of segments.entries()) {
      const sum = all.subarray(at * lanes, (at + 1) * lanes);
      for (const { parcel, index } of pieces) {
        const uses = wanted.get(parcel)?.uses;
        if (uses) uses.push({ index, sum });
        else wanted.set(parcel, { stream, uses: [{ index, sum }] });
      }
    }
    return all;
  });
  for (const page of pagesBy(wanted, ([{ size }, { stream }]) => size / piecesIn(PAGE, stream))) {
    const ids = page.map(([{ id }]) => id);
    const stored = new Map(
      await sql.all<[number, Uint8Array]>(`SELECT id, sums FROM parcels WHERE id ${IN_LIST}`, [ids]),
    );
    for (const [{ id, size }, { stream, uses }] of page) {
      const {
        add,
        sum: { bytes },
      } = stream.scheme.aggregator;
      const terms = stored.get(id);
      assert(terms?.length === size * bytes, "a parcel has a sum for each piece");
      for (const { index, sum } of uses) add(sum, terms.subarray(index * bytes, (index + 1) * bytes));
    }
  }
  return sums;
}
