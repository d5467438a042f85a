/** Rows with a column for each device. */
import { quote } from "@blindsum/core/errors";
import type { ReadOptions } from "../options.js";
import { MissingMarkers } from "../readings/missing.js";
import { findColumns, listNames } from "../readings/names.js";
import { spell } from "../readings/numbers.js";
import { splitUnit } from "../readings/units.js";
import { isDatePart, isRowNumberName } from "../readings/vocabulary.js";
import { brokenRow, type Row, type Shape } from "../rows/row.js";
import { TimeColumns } from "../times/time-columns.js";
import { placesExcept, project, type Step, textOf } from "./step.js";
import { TotalColumns } from "./total-columns.js";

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
