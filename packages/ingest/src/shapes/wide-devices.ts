/** Rows with a column for each device. */
import { quote } from "@blindsum/core/errors";
import type { ReadOptions } from "../options.js";
import { MissingMarkers } from "../readings/cells.js";
import { findColumns, isDatePart, isRowNumberName, listNames } from "../readings/names.js";
import { spell } from "../readings/numbers.js";
import { splitUnit } from "../readings/units.js";
import { brokenRow, type Row, type Shape } from "../rows/row.js";
import { TimeColumns } from "../times/time-columns.js";
import { placesExcept, project, type Step, textOf } from "./step.js";
import { FEWEST_PARTS } from "./total-rows.js";

const DEVICE = "(device)";

/** Learns which columns hold numbers, and then gives a row for each of them. */
export class WideDevices {
  readonly #options: ReadOptions;
  readonly #missing: MissingMarkers;
  readonly #times = new TimeColumns();
  readonly #totals = new TotalColumns();
  /** By column: how many more of its cells are numbers than text. */
  readonly #lead = new Map<string, number>();
  readonly #named: readonly string[];
  readonly #candidates = new WeakMap<Shape, number[]>();

  /** `named` are the columns that flags give another job. */
  constructor(named: readonly string[], options: ReadOptions) {
    this.#named = named;
    this.#options = options;
    this.#missing = new MissingMarkers(options.missing);
  }

  study({ shape, cells, mayBeUnits }: Row): void {
    if (mayBeUnits) return;
    const numbers = new Map<string, string>();
    for (const [place, name] of shape.columns.entries()) this.#times.observe(cells[place], name);
    for (const place of this.#candidatesOf(shape)) {
      const name = shape.columns[place]!;
      if (this.#missing.has(cells[place])) continue;
      const cell = textOf(cells[place]);
      const text = splitUnit(cell)?.number ?? cell;
      const { point, comma } = spell(text);
      const isNumber = (point ?? comma) !== undefined;
      this.#lead.set(name, (this.#lead.get(name) ?? 0) + (isNumber ? 1 : -1));
      if (isNumber && !this.#times.isTime(name)) numbers.set(name, text);
    }
    this.#totals.observe(numbers);
  }

  /** The columns that are the sum of the others. */
  totals(): string[] {
    return this.#options.keepTotals ? [] : this.#totals.found();
  }

  plan(shape: Shape, valueColumn: string, source: string): Step {
    const { columns } = shape;
    const totals = this.totals().filter((name) => columns.includes(name));
    const candidates = this.#candidatesOf(shape).filter((place) => !this.#times.isTime(columns[place]!));
    const devices = candidates.filter((place) => (this.#lead.get(columns[place]!) ?? 0) >= 0);
    const texts = candidates.filter((place) => !devices.includes(place)).map((place) => columns[place]!);
    if (texts.length > 0) this.#options.note(`${source}: no devices, since they hold text: ${listNames(texts)}`);
    const target = project(shape, placesExcept(shape, devices), [DEVICE, valueColumn], {
      device: DEVICE,
      values: [valueColumn],
    });
    const read = devices.filter((place) => !totals.includes(columns[place]!));
    let firstLine: number | undefined;
    return (row) => {
      if (row.mayBeUnits) return [];
      // One bad row is enough to say so.
      firstLine ??= row.line;
      const refusals = row.line === firstLine ? totals.map((name) => brokenRow(row.line, totalColumn(name))) : [];
      return [...refusals, ...read.map((place) => target(row, columns[place], row.cells[place]))];
    };
  }

  #candidatesOf(shape: Shape): number[] {
    let places = this.#candidates.get(shape);
    if (!places) {
      const { columns, hints } = shape;
      const named = [...this.#named, hints?.time ?? [], hints?.measurement ?? [], hints?.tags ?? []]
        .flat()
        .flatMap((name) => findColumns(columns, name));
      const isLabel = (name: string): boolean => isDatePart(name) || isRowNumberName(name);
      places = placesExcept(shape, named).filter((place) => !isLabel(columns[place]!));
      this.#candidates.set(shape, places);
    }
    return places;
  }
}

function totalColumn(name: string): string {
  return (
    `the column ${quote(name)} is the sum of the other devices, which would count twice; ` +
    "leave it out with --ignore-column, or pass --keep-totals"
  );
}

export const TOTAL_LABEL = /total|\bsum|gesamt|totaal|totalt|somme|suma|razem|yhteensä/i;
/** In fewer rows, an exact sum may be chance. */
const FEWEST_ROWS = 2;

interface Evidence {
  /** Rows in which it is the sum of two or more others that are not zero. */
  matches: number;
  mostParts: number;
  isRuledOut: boolean;
}

/** Finds a column that is the sum of the other columns in every row. */
class TotalColumns {
  /** Tried under both decimal marks, since the file has yet to show its own. */
  readonly #evidence = { point: new Map<string, Evidence>(), comma: new Map<string, Evidence>() };

  /** Takes the numbers of one row, by column. */
  observe(cells: ReadonlyMap<string, string>): void {
    const spellings = [...cells].map(([name, cell]) => ({ name, ...spell(cell) }));
    for (const mark of ["point", "comma"] as const) {
      const texts = spellings.map((own) => own[mark] ?? own.point ?? own.comma ?? "0");
      const sum = texts.reduce((all, text) => all + Number(text), 0);
      const parts = texts.filter((text) => Number(text) !== 0).length - 1;
      const decimals = texts.reduce((most, text) => Math.max(most, text.split(".")[1]?.length ?? 0), 0);
      // Each part may have been rounded after the sum was taken.
      const rounding = decimals > 0 ? (texts.length / 2) * 10 ** -decimals : 0;
      for (const [index, { name }] of spellings.entries()) {
        const own = this.#evidence[mark].get(name) ?? { matches: 0, mostParts: 0, isRuledOut: false };
        this.#evidence[mark].set(name, own);
        const value = Number(texts[index]);
        const error = Math.abs(sum - 2 * value);
        if (error > rounding + Math.abs(value) * 1e-9) own.isRuledOut = true;
        else if (parts >= 2 && error <= Math.abs(value) / 100) {
          own.matches++;
          own.mostParts = Math.max(own.mostParts, parts);
        }
      }
    }
  }

  found(): string[] {
    const isTotal = ([name, { matches, mostParts, isRuledOut }]: [string, Evidence]): boolean =>
      !isRuledOut && (TOTAL_LABEL.test(name) ? matches > 0 : matches >= FEWEST_ROWS && mostParts >= FEWEST_PARTS);
    const { point, comma } = this.#evidence;
    return [...new Set([...point, ...comma].filter(isTotal).map(([name]) => name))];
  }
}
