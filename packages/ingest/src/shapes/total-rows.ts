/** Finds rows of totals that have no label: in every field, they equal the sum of five or more other rows. */

export const FEWEST_PARTS = 5;
export const TOTAL_ROW =
  "it is the sum of other rows, which would count twice; remove it, pass --skip-bad-rows, or keep it with --keep-totals";

/** A sum of fewer steps than this, such as 1 + 1 + 1 + 1 + 1, is met by chance too often to prove anything alone. */
const FEWEST_STEPS = 20;
/** Sums that recur are no chance. */
const FEWEST_RECURRENCES = 3;

interface Entry {
  readonly id: number;
  readonly time: number;
  readonly values: readonly number[];
}

/** Rows that follow each other, and their sums. */
class Run {
  first: Entry | undefined;
  #sums = new Float64Array(0);
  #parts = 0;
  #smallest = Infinity;

  clear(): void {
    this.first = undefined;
    this.#parts = 0;
    this.#smallest = Infinity;
  }

  add(entry: Entry): void {
    const isFirst = !this.first;
    if (isFirst) this.first = entry;
    if (this.#sums.length < entry.values.length) this.#sums = new Float64Array(entry.values.length);
    let size = 0;
    for (let field = 0; field < entry.values.length; field++) {
      const value = entry.values[field]!;
      this.#sums[field] = isFirst ? value : (this.#sums[field] ?? 0) + value;
      size += Math.abs(value);
    }
    if (size > 0) this.#parts++;
    if (size > 0 && size < this.#smallest) this.#smallest = size;
  }

  /** Whether the entry is the sum of the run, or with `isMember`, of the rest of it. */
  sumsTo({ values }: Entry, isMember = false): boolean {
    if (this.#parts < FEWEST_PARTS + Number(isMember)) return false;
    const share = isMember ? 2 : 1;
    let size = 0;
    for (let field = 0; field < values.length; field++) {
      const value = values[field]!;
      if (!(Math.abs(this.#sums[field]! - share * value) <= Math.abs(value) * 1e-10)) return false;
      size += Math.abs(value);
    }
    // Parts that cancel out make nothing a total.
    return size > this.#smallest;
  }
}

/** The rows of a file, or of one device in it, with a total at either end or under each section. */
class Sequence {
  length = 0;
  readonly #whole = new Run();
  readonly #section = new Run();
  /** Sums of the section above them, and whether their time shows that they are no reading of their own. */
  readonly #closing: { entry: Entry; isOutOfStep: boolean }[] = [];
  #last: Entry | undefined;
  #second: Entry | undefined;
  #direction = 0;
  #lastIsSum = false;
  #lastIsOutOfStep = false;
  readonly #isOneDevice: boolean;

  constructor(isOneDevice: boolean) {
    this.#isOneDevice = isOneDevice;
  }

  add(entry: Entry): void {
    this.length++;
    const step = this.#last ? Math.sign(entry.time - this.#last.time) : Number.NaN;
    const isOutOfStep = this.#isOneDevice && this.#direction !== 0 && step !== this.#direction;
    if (this.#last && !this.#second) {
      this.#second = entry;
    } else if (this.#direction === 0) this.#direction = step || 0;
    const closes = this.#section.sumsTo(entry);
    this.#lastIsSum = closes || this.#whole.sumsTo(entry);
    this.#lastIsOutOfStep = isOutOfStep;
    this.#last = entry;
    if (closes) {
      this.#closing.push({ entry, isOutOfStep });
      this.#section.clear();
    } else this.#section.add(entry);
    if (!closes || !isOutOfStep) this.#whole.add(entry);
  }

  totals(): Entry[] {
    const recurs = this.#closing.filter(({ entry }) => isPrecise(entry)).length >= FEWEST_RECURRENCES;
    const found = this.#closing.filter(({ isOutOfStep }) => isOutOfStep || recurs).map(({ entry }) => entry);
    const last = this.#last;
    if (last && this.#lastIsSum && (this.#lastIsOutOfStep || isPrecise(last))) found.push(last);
    const { first } = this.#whole;
    const sharesTime = this.#isOneDevice && first?.time === this.#second?.time && this.#direction !== 0;
    if (first && this.#whole.sumsTo(first, true) && (sharesTime || isPrecise(first))) found.push(first);
    return found;
  }
}

/** Takes the rows of one file in their order. */
export class TotalRows {
  readonly #file = new Sequence(false);
  readonly #devices = new Map<string, Sequence>();
  /** The rows of one moment, among which a "device" may be the sum of the others. */
  readonly #moment = new Run();
  #firstDevice = "";
  readonly #sumsOfMoments = new Map<string, Entry[]>();

  /** `values` has a number for each field, and 0 for none. `time` is NaN for a row without one. */
  add(id: number, device: string | undefined, time: number, values: readonly number[]): void {
    const entry = { id, time, values };
    let own = this.#devices.get(device ?? "");
    if (!own) {
      own = new Sequence(true);
      this.#devices.set(device ?? "", own);
    }
    own.add(entry);
    if (device === undefined) return;
    this.#file.add(entry);
    if (time !== this.#moment.first?.time) {
      this.#endMoment();
      this.#firstDevice = device;
    }
    if (this.#moment.sumsTo(entry)) this.#addSumOfMoment(device, entry);
    this.#moment.add(entry);
  }

  /** The ids of the rows of totals, once all rows are in. */
  found(): Set<number> {
    this.#endMoment();
    const ofMoments = [...this.#sumsOfMoments].flatMap(([device, sums]) => {
      const isUsual = sums.length > (this.#devices.get(device)?.length ?? 0) / 2;
      return isUsual && (sums.length >= FEWEST_RECURRENCES || sums.every(isPrecise)) ? sums : [];
    });
    const ofSequences = [this.#file, ...this.#devices.values()].flatMap((sequence) => sequence.totals());
    return new Set([...ofMoments, ...ofSequences].map(({ id }) => id));
  }

  #endMoment(): void {
    const { first } = this.#moment;
    if (first && this.#moment.sumsTo(first, true)) this.#addSumOfMoment(this.#firstDevice, first);
    this.#moment.clear();
  }

  #addSumOfMoment(device: string, entry: Entry): void {
    if (!this.#sumsOfMoments.has(device)) this.#sumsOfMoments.set(device, []);
    this.#sumsOfMoments.get(device)!.push(entry);
  }
}

/** Counts steps in the last digit that each value has, so that 0.5 is five steps, as 5 is. */
function isPrecise({ values }: Entry): boolean {
  const stepsIn = (value: number): number =>
    Number(
      Math.abs(value)
        .toExponential(9)
        .replace(/\.|0*e.*/g, ""),
    );
  const steps = (value: number): number => Math.max(1, stepsIn(value), Number.isInteger(value) ? Math.abs(value) : 0);
  return values.reduce((product, value) => product * steps(value), 1) >= FEWEST_STEPS;
}
