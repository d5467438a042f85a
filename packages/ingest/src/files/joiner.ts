/**
 * Joins the values of one device and time into one reading, where a file gives each a row of its own.
 * Sent apart, each field would be in only a share of the readings, and so be withheld.
 */
import { groupBy, pages } from "@blindsum/core/support";
import { INPUT_LIMITS } from "../options.js";
import type { Reading } from "../readings/reader.js";
import { type Origin, tooManyDevices, tooManyRows } from "./recorder.js";
import { Spool } from "./spool.js";

/** Readings that are joined without a pause. */
const BATCH = 1000;

type Part = Pick<Reading, "values" | "instants"> & Pick<Origin, "line" | "point">;

export interface Joined {
  readonly reading: Reading;
  readonly origin: Origin;
  /** The numbers of its parts, in the order in which all were added. */
  readonly parts: readonly number[];
}

export class Joiner {
  /** The parts wait on disk, as those of one reading may lie far apart. */
  readonly spool: Spool;
  readonly #times: number[] = [];
  readonly #devices = new Map<string | undefined, { first: Origin; group: string | undefined; parts: number[] }>();

  private constructor(spool: Spool) {
    this.spool = spool;
  }

  static async open(): Promise<Joiner> {
    return new Joiner(await Spool.open(["values", "instants", "line", "point"]));
  }

  add({ values, instants, device, group }: Reading, origin: Origin): void {
    if (this.#times.length >= INPUT_LIMITS.readings) throw tooManyRows();
    const own = this.#devices.get(device) ?? { first: origin, group, parts: [] };
    this.#devices.set(device, own);
    if (this.#devices.size > INPUT_LIMITS.devices) throw tooManyDevices();
    own.parts.push(this.#times.length);
    this.#times.push(instants[0] ?? 0);
    this.spool.add({ values, instants, line: origin.line, point: origin.point });
  }

  /** Each device's readings, in the order of their first rows. */
  *joined(): Generator<Joined[]> {
    for (const [device, { first, group, parts }] of this.#devices) {
      for (const batch of pages(this.#join(parts), BATCH)) {
        yield batch.map((joined) => {
          const members = joined.map((part) => this.#get(part));
          const { instants, line } = members[0]!;
          const values = Object.assign({}, ...members.map((member) => member.values));
          const reading: Reading = { kind: "reading", values, instants, device, group };
          return { reading, origin: { ...first, line }, parts: joined };
        });
      }
    }
  }

  /** A field's second value at one time goes into a second reading, so that none is lost, unless it is the same point. */
  #join(parts: readonly number[]): number[][] {
    const groups: number[][] = [];
    for (const moment of groupBy(parts, (part) => this.#times[part]).values()) {
      const start = groups.length;
      const next = new Map<string, number>();
      const read = moment.length > 1 ? moment.map((part) => ({ part, ...this.#get(part) })) : [];
      for (const same of groupBy(read, ({ part, point }) => point ?? part).values()) {
        const fields = same.flatMap(({ values }) => Object.keys(values));
        const place = fields.reduce((last, field) => Math.max(last, next.get(field) ?? start), start);
        for (const field of fields) next.set(field, place + 1);
        groups[place] = (groups[place] ?? []).concat(same.map(({ part }) => part));
      }
      if (moment.length === 1) groups.push(moment);
    }
    return groups.sort((a, b) => a[0]! - b[0]!);
  }

  #get(part: number): Part {
    return this.spool.get(part) as Part;
  }
}
