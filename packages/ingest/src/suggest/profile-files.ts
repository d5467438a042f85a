/** Reads files into a profile of each column. */
import { BlindsumError, quote } from "@blindsum/core/errors";
import { isNumberLike } from "../formats/csv/header.js";
import type { ReadOptions } from "../options.js";
import { requireColumns } from "../readings/binding.js";
import { MissingMarkers } from "../readings/missing.js";
import { findColumns, listNames, looseName } from "../readings/names.js";
import { placeOf, type Role, Survey } from "../readings/survey.js";
import type { InputFile } from "../rows/input-file.js";
import { AmbiguousCell, BadCell, type Hints, type Row } from "../rows/row.js";
import { readRows } from "../rows/rows.js";
import { Reshaper } from "../shapes/reshaper.js";
import { SeriesTable } from "../shapes/series.js";
import { VALUE } from "../shapes/step.js";
import { WallClock } from "../times/zone.js";
import { Profile } from "./profile.js";

/** Bounds the memory for the rows from which devices, registers and totals are told. */
const CELLS_KEPT = 3_000_000;

/** What some files hold, as far as a stream for them depends on it. */
export interface Findings {
  /** In the order of the files, under the first spelling of each name. */
  readonly columns: Map<string, Profile>;
  /** For each file. */
  readonly timeColumns: (readonly string[])[];
  /** For each file, the columns that it has. */
  readonly columnsOfFiles: string[][];
  /** The rows whose cells the profiles keep. A time is NaN where there is none. */
  readonly kept: { file: number; line: number; time: number }[];
  /** Columns of times beside those that date the rows. */
  readonly otherTimes: Set<string>;
  readonly totalColumns: Set<string>;
  readonly clock: WallClock;
  readonly midnights: Set<string>;
  hints: Hints;
  hasSingleValues: boolean;
  cells: number;
  rows: number;
  brokenRows: number;
  firstFault?: string;
  firstTime: number;
  lastTime: number;
  /** Whether any two times differ by other than whole days. */
  hasClock: boolean;
}

/** `partings` are the labels that have been seen to tell series apart. Each new one takes another reading. */
export async function profileFiles(
  files: readonly InputFile[],
  options: ReadOptions,
  partings = new Map<string, Set<string>>(),
): Promise<Findings> {
  const table = new SeriesTable(partings);
  const findings: Findings = {
    columns: new Map(),
    timeColumns: [],
    columnsOfFiles: [],
    kept: [],
    otherTimes: new Set(),
    totalColumns: new Set(),
    clock: new WallClock(options.timezone),
    midnights: new Set(),
    hints: {},
    hasSingleValues: false,
    cells: 0,
    rows: 0,
    brokenRows: 0,
    firstTime: Infinity,
    lastTime: -Infinity,
    hasClock: false,
  };
  for (const [index, file] of files.entries()) {
    const onProgress = (share: number): void => options.onProgress?.((index + share) / files.length);
    await profileFile(file, findings, table, { ...options, onProgress });
    if (table.isStale) return profileFiles(files, options, partings);
  }
  for (const text of table.notes()) options.note(text);
  return findings;
}

async function profileFile(
  file: InputFile,
  findings: Findings,
  table: SeriesTable,
  options: ReadOptions,
): Promise<void> {
  const pass = (done: number): ReturnType<typeof readRows> =>
    readRows(
      {
        name: file.name,
        bytes: file.bytes((share) => options.onProgress?.((done + share) / 2)),
        isLive: false,
        wanted: [],
      },
      options,
    );
  const survey = new Survey(options, false);
  const read = [...(options.columns?.values() ?? [])].flat().filter((name) => name !== "");
  const fieldColumns = options.wide && read.length === 0 ? [VALUE] : read;
  const shapes = new Reshaper({ name: file.name, isLive: false, fieldColumns, table }, options);
  if (shapes.needsStudy) for await (const rows of pass(0)) shapes.study(rows);
  const totals = shapes.totalColumns;
  for (const name of totals) findings.totalColumns.add(name);
  let hints: Hints = {};
  const kinds = { ...findings.hints.kinds };
  let hasNumbers = false;
  for await (const rows of pass(0)) {
    for (const row of shapes.reshape(rows)) {
      hints = row.shape.hints ?? hints;
      Object.assign(kinds, hints.kinds);
      survey.addColumns(row.shape.columns);
      survey.observe(
        row,
        row.shape.columns.map((): Role => "unknown"),
      );
      hasNumbers ||= row.cells.some((cell) => typeof cell === "string" && isNumberLike(cell));
    }
  }
  if (table.isStale) return;
  if (survey.columns.size > 0) requireColumns(file.name, survey.columns, [], options);

  // A log's status lines belong to no device, so their keys must not become fields.
  const deviceColumn = options.deviceColumn && looseName(options.deviceColumn);
  const hasDevice = ({ shape }: Row): boolean =>
    !deviceColumn || shape.delimiter !== undefined || shape.columns.some((name) => looseName(name) === deviceColumn);
  findings.hints = { ...findings.hints, ...hints, kinds };
  findings.hasSingleValues ||= shapes.hasSingleValues;
  const profiler = new FileProfiler(survey, findings, options, file.name, hints.time);
  for await (const rows of pass(1)) {
    for (const row of shapes.reshape(rows)) {
      if (row.problem !== undefined) {
        findings.brokenRows++;
        findings.firstFault ??= `${file.name}, line ${row.line}: ${row.problem}`;
      } else if (row.mayBeUnits && hasNumbers) profiler.addUnits(row);
      else if (hasDevice(row)) profiler.add(row);
    }
  }
  for (const midnight of survey.times.midnights) findings.midnights.add(midnight);
}

function chooseTime(survey: Survey, options: ReadOptions, name: string, hinted?: string): readonly string[] | string {
  const chosen = survey.timeColumns();
  if (options.ignoreTime || options.timeColumns?.length) return chosen;
  if (hinted !== undefined) return [hinted];
  const guess = survey.timeCandidates.guess();
  if (guess.length === 0 || guess.join() === String(chosen)) return chosen;
  options.note(`${name}: guessing that times come from ${listNames(guess)}; --time-column settles it`);
  return guess;
}

class FileProfiler {
  readonly #survey: Survey;
  readonly #findings: Findings;
  readonly #missing: MissingMarkers;
  readonly #name: string;
  readonly #timeColumns: readonly string[];
  readonly #profiles = new Map<string, Profile>();

  constructor(survey: Survey, findings: Findings, options: ReadOptions, name: string, hinted?: string) {
    this.#survey = survey;
    this.#findings = findings;
    this.#missing = new MissingMarkers(options.missing);
    this.#name = name;
    const chosen = chooseTime(survey, options, name, hinted);
    if (typeof chosen === "string") throw new BlindsumError("ambiguous_input", `${name}: ${chosen}`);
    const all = [...survey.columns];
    this.#timeColumns = chosen.map((column) => all[placeOf(all, column)]!);
    const earlier = new Map([...findings.columns].map(([column, profile]) => [looseName(column), profile]));
    findings.timeColumns.push(this.#timeColumns);
    // The column of groups is neither a field nor a guess at anything else.
    const isGroups = options.groupColumn !== undefined && options.groupColumn !== options.deviceColumn;
    const groups = isGroups ? all[findColumns(all, options.groupColumn ?? "")[0] ?? -1] : undefined;
    const own = all.filter((other) => other !== "" && other !== groups && !this.#timeColumns.includes(other));
    findings.columnsOfFiles.push(own);
    const fields = new Map<string | undefined, string>();
    for (const [field, names] of options.columns ?? [])
      for (const name of [names].flat()) fields.set(all[findColumns(all, name)[0] ?? -1], field);
    for (const column of own) {
      const field = fields.get(column) ?? column;
      if (survey.timeCandidates.isTime(column)) findings.otherTimes.add(field);
      const profile = findings.columns.get(field) ?? earlier.get(looseName(field));
      if (!profile) findings.columns.set(field, new Profile());
      this.#profiles.set(column, profile ?? findings.columns.get(field)!);
    }
  }

  addUnits({ shape, cells }: Row): void {
    for (const [name, profile] of this.#profiles) profile.unit ??= String(cells[shape.columns.indexOf(name)] ?? "");
  }

  add(row: Row): void {
    const { columns, delimiter } = row.shape;
    const findings = this.#findings;
    let column = this.#timeColumns[0] ?? "";
    try {
      const time = this.#timeColumns.length > 0 ? this.#addTime(row) : Number.NaN;
      findings.cells += columns.length;
      const file = findings.timeColumns.length - 1;
      const index = findings.cells <= CELLS_KEPT ? findings.kept.push({ file, line: row.line, time }) - 1 : undefined;
      for (const [place, name] of columns.entries()) {
        column = name;
        this.#profiles
          .get(name)
          ?.add(row.cells[place], this.#missing, (text) => this.#survey.number(text, name, delimiter), index);
      }
      this.#findings.rows++;
    } catch (error) {
      if (!(error instanceof BadCell)) throw error;
      const message = `${this.#name}, line ${row.line}, column ${quote(column)}: ${error.message}`;
      if (error instanceof AmbiguousCell) throw new BlindsumError("ambiguous_input", message);
      findings.brokenRows++;
      findings.firstFault ??= message;
    }
  }

  #addTime(row: Row): number {
    const places = this.#timeColumns.map((name) => row.shape.columns.indexOf(name));
    const time = this.#survey.time(row, places)[0]!;
    const findings = this.#findings;
    findings.hasClock ||= findings.lastTime > -Infinity && Math.abs(time - findings.lastTime) % 86_400_000 !== 0;
    findings.firstTime = Math.min(findings.firstTime, time);
    findings.lastTime = Math.max(findings.lastTime, time);
    return time;
  }
}
