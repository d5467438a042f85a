// The ledger: which numbers of which chains have been accepted for decryption. No number is accepted twice.
//
// Each row is one range of numbers, and a chain's ranges never overlap. So the only range that can overlap a span is
// the last one that starts before the span ends, and a look-up costs the same however many ranges a chain has.
import { fromHex } from "@blindsum/core/bytes";
import type { LedgerRange } from "@blindsum/core/wire";
import type { Sqlite } from "@blindsum/server/sqlite";
import { selectJson } from "./select-json.js";

/** The numbers [from, to) of one chain. `device` is the device's number, since its id would triple a row. */
export interface Span {
  device: number;
  chain: string;
  window: number;
  from: number;
  to: number;
}

interface Lookup extends Span {
  /** Whether the ledger has any of the span's numbers. */
  spent: boolean;
  /** Where its row would start: at the range that it continues, or else at `from`. */
  rowFrom: number;
  /** Whether the ledger has later numbers of its chain. */
  isLate: boolean;
}

type Range = [from: number, to: number];
type Row = [place: string, ...Range, newestWindow: number];

/** Padded, so that a device's places sort together. */
const DEVICE_DIGITS = 10;
const WITH_DEVICE = `CROSS JOIN devices ON number = CAST(substr(place, 1, ${DEVICE_DIGITS}) AS INTEGER)`;

/** The key of a device's chain. */
function placeOf({ device, chain }: Span): string {
  return String(device).padStart(DEVICE_DIGITS, "0") + chain;
}

/** What a manifest will add to the ledger if it is accepted. */
export class Spending {
  /** Rows as JSON, which spares the garbage collector a large round's objects. */
  readonly slices: string[] = [];
  readonly late: Span[] = [];
  #lastRow: Row | undefined;

  /** Takes the manifest's next spans. A backlog has a segment for each window, and one row does for them all. */
  add(spans: readonly Lookup[]): void {
    const rows: Row[] = this.#lastRow ? [this.#lastRow] : [];
    for (const span of spans) {
      const [place, last] = [placeOf(span), rows.at(-1)];
      if (last?.[0] === place && last[2] === span.from) {
        last[2] = span.to;
        last[3] = Math.max(last[3], span.window);
      } else {
        rows.push([place, span.rowFrom, span.to, span.window]);
      }
      if (span.isLate) this.late.push(span);
    }
    this.slices.push(JSON.stringify(rows));
    this.#lastRow = rows.at(-1);
  }
}

export class Ledger {
  readonly #database: Sqlite;

  constructor(database: Sqlite) {
    this.#database = database;
  }

  /** One answer for each span, in their order. */
  lookUp(spans: readonly Span[]): Lookup[] {
    const newest = this.#newestRanges(spans.map(placeOf));
    return spans.map((span, index) => {
      const { device, chain, window, from, to } = span;
      // Nearly every span follows its chain's newest range. Only a late one needs a query of its own.
      const isLate = (newest[index]?.[0] ?? -1) >= to;
      const before = isLate ? this.#lastRangeBefore(placeOf(span), to) : newest[index];
      const spent = (before?.[1] ?? 0) > from;
      return { device, chain, window, from, to, spent, rowFrom: before?.[1] === from ? before[0] : from, isLate };
    });
  }

  /** Spends the spans, with a pause between slices. Call it in the transaction that accepts the round. */
  async write({ slices, late }: Spending, pause: () => Promise<void>): Promise<void> {
    for (const rows of slices) {
      this.#database.insert(
        "spent",
        JSON.parse(rows),
        "ON CONFLICT DO UPDATE SET to_number = excluded.to_number, newest_win = max(newest_win, excluded.newest_win)",
      );
      // After the last too, since a large commit needs a turn of its own.
      if (slices.length > 1) await pause();
    }
    // Only now, since a span's `rowFrom` may name a row that a join would remove.
    for (const span of late) this.#joinAt(placeOf(span), span.to);
  }

  /** Looks at the chains of some rows after a place, and deletes those whose windows all lie before their horizon. */
  forget(after: string, rows: number): { ranges: number; next: string | undefined } {
    const [last] =
      this.#database.one<[string | null]>(
        "SELECT max(place) FROM (SELECT place FROM spent WHERE place > ? ORDER BY place LIMIT ?)",
        [after, rows],
      ) ?? [];
    if (!last) return { ranges: 0, next: undefined };
    const ranges = this.#database.run(
      `DELETE FROM spent WHERE place IN (
         SELECT place FROM spent ${WITH_DEVICE} CROSS JOIN horizons ON horizons.stream = devices.stream
         WHERE place > ? AND place <= ? GROUP BY place HAVING max(spent.newest_win) < horizon_win)`,
      [after, last],
    );
    return { ranges, next: last };
  }

  /** Up to `limit` ranges after a bookmark, which is empty at the start. None at the end. */
  page(after: string, limit: number): { ranges: LedgerRange[]; next: string } {
    const [lastPlace = "", lastFrom = ""] = after.split(" ");
    const rows = this.#database.all<[place: string, ...Range, device: string]>(
      `SELECT place, from_number, to_number, devices.id FROM spent ${WITH_DEVICE}
       WHERE (place, from_number) > (?, ?) ORDER BY place, from_number LIMIT ?`,
      [lastPlace, Number(lastFrom) || 0, limit],
    );
    const ranges = rows.map(([place, from, to, device]) => ({
      device: fromHex(device),
      chain: fromHex(place.slice(DEVICE_DIGITS)),
      from,
      to,
    }));
    return { ranges, next: rows.at(-1)?.slice(0, 2).join(" ") ?? after };
  }

  /** For each place, its last range, or null. */
  #newestRanges(places: string[]): (Range | null)[] {
    return selectJson(
      this.#database,
      `SELECT json_group_array(json(
         (SELECT json_array(from_number, to_number) FROM spent WHERE place = wanted.value ORDER BY from_number DESC LIMIT 1)
       ) ORDER BY wanted.key) FROM json_each(?) AS wanted`,
      [JSON.stringify(places)],
    );
  }

  #lastRangeBefore(place: string, number: number): Range | undefined {
    return this.#database.one<Range>(
      "SELECT from_number, to_number FROM spent WHERE place = ? AND from_number < ? ORDER BY from_number DESC LIMIT 1",
      [place, number],
    );
  }

  /** Where one range ends at this number and the next starts there, they become one. */
  #joinAt(place: string, number: number): void {
    const at = "WHERE place = ? AND from_number = ?";
    const [from] = this.#lastRangeBefore(place, number) ?? [];
    if (from === undefined) return;
    const next = this.#database.one<[number, number]>(`DELETE FROM spent ${at} RETURNING to_number, newest_win`, [
      place,
      number,
    ]);
    if (next)
      this.#database.run(`UPDATE spent SET to_number = ?, newest_win = max(newest_win, ?) ${at}`, [
        ...next,
        place,
        from,
      ]);
  }
}
