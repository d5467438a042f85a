/** Turns rows of any shape into rows that hold one reading each, with a column for each field. */

import { BlindsumError, quote } from "@blindsum/core/errors";
import type { ReadOptions } from "../options.js";
import { findColumns, isPosition, listNames, missingColumn } from "../readings/names.js";
import type { Row, Shape } from "../rows/row.js";
import { joinArrived, type PointSource, planPoints } from "./points.js";
import { placesExcept, project, type Step, textOf, VALUE } from "./step.js";
import { WideDevices } from "./wide-devices.js";
import { planWideTimes } from "./wide-times.js";

type Stage = (rows: readonly Row[]) => readonly Row[];

/** Applies a step that is planned when its shape is first met. A shape without a plan passes untouched. */
function planned(plan: (shape: Shape) => Step | undefined): Stage {
  const steps = new WeakMap<Shape, Step | undefined>();
  const stepFor = ({ shape, problem }: Row): Step | undefined => {
    if (problem !== undefined) return undefined;
    if (!steps.has(shape)) steps.set(shape, plan(shape));
    return steps.get(shape);
  };
  return (rows) => {
    const isChanged = rows.some((row, index) => (index === 0 || row.shape !== rows[index - 1]?.shape) && stepFor(row));
    return isChanged ? rows.flatMap((row) => stepFor(row)?.(row) ?? row) : rows;
  };
}

export class Reshaper {
  /** Whether any row has been given other columns than its source has. */
  isActive = false;
  /** Whether rows hold points, so that those of one device and time belong together. */
  hasSingleValues = false;
  readonly #source: PointSource;
  readonly #options: ReadOptions;
  readonly #devices: WideDevices | undefined;
  readonly #select: Stage;
  readonly #widen: Stage;
  readonly #spread: Stage = planned((shape) => this.#planPoints(shape));

  constructor(source: PointSource, options: ReadOptions) {
    this.#source = source;
    this.#options = options;
    const flagged = flaggedColumns(options);
    this.#devices = options.wide === "devices" ? new WideDevices(flagged, options) : undefined;
    const named = [...source.fieldColumns, ...flagged];
    this.#select = planned((shape) => this.#noted(planSelection(shape, named, source.name, options)));
    this.#widen = planned((shape) => this.#noted(this.#planWide(shape)));
  }

  /** Whether all of a file must go through `study` first. */
  get needsStudy(): boolean {
    return this.#devices !== undefined;
  }

  /** The columns of a wide file that are the sum of the others. */
  get totalColumns(): string[] {
    return this.#devices?.totals() ?? [];
  }

  study(rows: readonly Row[]): void {
    for (const row of this.#select(rows)) this.#devices?.study(row);
  }

  reshape(rows: readonly Row[]): readonly Row[] {
    return this.#spread(this.#widen(this.#select(rows)));
  }

  /** For a live source, where only the rows so far can tell. */
  reshapeArrived(rows: readonly Row[]): readonly Row[] {
    if (this.needsStudy) this.study(rows);
    const shaped = this.reshape(rows);
    return this.hasSingleValues ? joinArrived(shaped) : shaped;
  }

  #noted(step: Step | undefined): Step | undefined {
    this.isActive ||= step !== undefined;
    return step;
  }

  #planWide(shape: Shape): Step | undefined {
    const { wide, fieldColumn } = this.#options;
    if (!wide) return undefined;
    const valueColumn = fieldColumn === undefined ? (this.#source.fieldColumns[0] ?? VALUE) : VALUE;
    return (
      this.#devices?.plan(shape, valueColumn, this.#source.name) ??
      planWideTimes(shape, valueColumn, this.#source.name, this.#options)
    );
  }

  #planPoints(shape: Shape): Step | undefined {
    const { fieldColumn, valueColumn = shape.hints?.values?.[0] ?? VALUE } = this.#options;
    if (fieldColumn !== undefined) {
      requireColumn(shape, fieldColumn, "--field-column", this.#source.name);
      requireColumn(shape, valueColumn, "--value-column", this.#source.name);
    }
    this.hasSingleValues ||= fieldColumn !== undefined || shape.hints?.values !== undefined;
    this.isActive ||= this.hasSingleValues;
    return planPoints(shape, this.#source, this.#options);
  }
}

/** The columns that flags give a job. */
export function flaggedColumns(options: ReadOptions): string[] {
  const { deviceColumn, groupColumn, timeColumns = [], fieldColumn, valueColumn, where } = options;
  const names = [deviceColumn, groupColumn, ...timeColumns, fieldColumn, valueColumn, ...(where?.keys() ?? [])];
  return names.filter((name) => name !== undefined);
}

/** A wide row says nothing of fields, unless a column names one. */
export function requireOneField(fields: readonly string[], { wide, fieldColumn }: ReadOptions): void {
  if (!wide || fieldColumn !== undefined || fields.length === 1) return;
  throw new BlindsumError(
    "usage",
    `--wide feeds one field, and the stream has ${fields.map(quote).join(", ")}; leave the others out with --column FIELD=`,
  );
}

/** Applies `--where` and `--ignore-column`, and resolves names such as `#3` among those that are `named` for reading. */
function planSelection(shape: Shape, named: readonly string[], source: string, options: ReadOptions): Step | undefined {
  const placesOf = (name: string): number[] => findColumns(shape.columns, name);
  const conditions = [...(options.where ?? [])].map(([name, values]) => {
    requireColumn(shape, name, "--where", source);
    return { place: placesOf(name)[0] ?? -1, values: values.map(textOf) };
  });
  const read = named.flatMap(placesOf);
  const ignored = [
    ...(options.ignoreColumns ?? []).flatMap(placesOf),
    ...(shape.hints?.ignore ?? []).flatMap(placesOf).filter((place) => !read.includes(place)),
  ];
  // Where a column names each row's field, those fields become columns later.
  const hasAllColumns = shape.delimiter !== undefined && (options.fieldColumn ?? shape.hints?.field) === undefined;
  for (const name of options.ignoreColumns ?? []) {
    if (hasAllColumns && placesOf(name).length === 0)
      options.note(`${source} has no column ${quote(name)} to ignore; it has ${listNames(shape.columns)}`);
  }
  const positions = named.filter(isPosition);
  if (conditions.length + ignored.length + positions.length === 0) return undefined;

  // Later steps move the columns, so one that is known by its position takes that for its name.
  const columns = shape.columns.map((own, place) => positions.find((name) => placesOf(name)[0] === place) ?? own);
  const keep = project({ ...shape, columns }, placesExcept(shape, ignored), []);
  return (row) =>
    conditions.every(({ place, values }) => values.includes(textOf(row.cells[place]))) ? [keep(row)] : [];
}

/** A table has the same columns throughout, while the keys of JSON objects may come and go. */
function requireColumn({ columns, delimiter }: Shape, name: string, flag: string, source: string): void {
  if (delimiter === undefined || findColumns(columns, name).length > 0) return;
  throw missingColumn(source, name, columns, `give one of these to ${flag}`);
}
