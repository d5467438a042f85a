/** Turns rows of any shape into rows that hold one reading each, with a column for each field. */
import { BlindsumError, quote } from "@blindsum/core/errors";
import type { ReadOptions } from "../options.js";
import type { Row, Shape } from "../rows/row.js";
import { joinArrived, type PointSource, planPoints } from "./points.js";
import { planSelection, requireColumn } from "./select.js";
import { type Step, VALUE } from "./step.js";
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
