/** Proposes a stream for some files, and the options with which to read them. */
import { basename, extname } from "node:path";
import { BlindsumError, quote } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import type { StreamDefinition } from "@blindsum/core/stream";
import { defineStream } from "@blindsum/core/stream";
import { counted, parseDuration } from "@blindsum/core/support";
import { type ReadOptions, withoutRepeats } from "../options.js";
import { findColumns, isPosition, listNames, looseName } from "../readings/names.js";
import { InputFile } from "../rows/input-file.js";
import { guessDevice, whyLeftOut } from "./columns.js";
import { chooseInterval, timesOf } from "./interval.js";
import { type Candidate, chooseTypes } from "./meters.js";
import { type Findings, profileFiles } from "./profile-files.js";
import { judge, seriesOf } from "./series.js";
import { findShape } from "./shape.js";
import { shellCommand } from "./shell.js";
import { findScaledPair, findTotalRows, isAllWithheld } from "./warnings.js";

/** The stream, and all options that reading the files for it takes. */
export interface Suggestion extends Omit<ReadOptions, "note" | "onProgress"> {
  readonly definition: StreamDefinition;
}

const USUAL_MIN_DEVICES = 3;
const USUAL_MAX_IMBALANCE = 4;
/** More bad rows than this share mean that the file is being read the wrong way. */
const MOST_SKIPPED = 0.25;
/** Wide, then less its totals, then with single values, and one to spare. */
const MOST_RESHAPINGS = 4;

/** A stream that takes every reading in the files, with room for those to come. */
export async function suggestStream(names: readonly string[], given: ReadOptions): Promise<Suggestion> {
  let options = { ...given, note: withoutRepeats(given.note) };
  const files: InputFile[] = [];
  try {
    for (const name of names) files.push(await InputFile.open(name));
    // What is said of a shape that is then given up would mislead.
    let said: string[] = [];
    const profile = (): Promise<Findings> => {
      said = [];
      return profileFiles(files, { ...options, note: withoutRepeats((text) => said.push(text)) });
    };
    let findings = await profile();
    for (let round = 0; round < MOST_RESHAPINGS; round++) {
      const shape = findShape(findings, options);
      if (!shape) break;
      options = { ...options, ...shape };
      findings = await profile();
    }
    for (const text of said) options.note(text);
    const guess = (options.deviceColumn ?? findings.hints.device) === undefined ? guessDevice(findings) : undefined;
    if (guess) {
      if (!guess.isSure)
        options.note(`guessing that ${quote(guess.name)} names the devices; --device-column settles it`);
      options = { ...options, deviceColumn: guess.name };
    }
    const count = findings.columns.get(options.deviceColumn ?? "")?.count ?? findings.rows;
    if (count < findings.rows) findings = await profileFiles(files, options);
    return propose(names, findings, options);
  } finally {
    for (const file of files) await file.close();
  }
}

function propose(files: readonly string[], findings: Findings, options: ReadOptions): Suggestion {
  const { note, onProgress: _, ...reading } = options;
  const { columns, kept, rows } = findings;
  const names = [...columns.keys()];
  const named = options.deviceColumn ?? findings.hints.device;
  const deviceColumn = named === undefined ? undefined : names[findColumns(names, named)[0] ?? -1];
  const labels = columns.get(deviceColumn ?? "");
  const devices = labels?.values.size ?? files.length;
  const deviceOf = kept.map(({ file }, row) => String(labels ? labels.cells.get(row) : file));
  const candidates = chooseFields(findings, deviceColumn, deviceOf, options);
  if (candidates.length === 0) {
    const none = findings.firstFault ?? (options.where?.size ? "no row fits --where" : "there are no rows");
    const found = rows === 0 ? none : `none of ${listNames(names)} holds numbers, flags or a few labels`;
    throw new BlindsumError("no_readings", `nothing to total in ${files.join(", ")}: ${found}; check the export`);
  }
  const source = labels ? `named in ${quote(deviceColumn)}` : "one to a file (see --device-column)";
  note(
    `${counted(rows, "row")} from ${counted(devices, "device")}, ${options.wide === "devices" ? "one to a column" : source}`,
  );
  if (kept.length < rows) note(`the types were told from the first ${counted(kept.length, "row")}`);
  const label = candidates.find(({ field }) => field.type === "category")?.name;
  if (label !== undefined && !labels && files.length < USUAL_MIN_DEVICES) {
    note(`if ${quote(label)} names the devices, run suggest again with ${shellCommand(["--device-column", label])}`);
  }
  if (findings.firstTime <= findings.lastTime) {
    const [first, last] = [findings.firstTime, findings.lastTime].map((time) =>
      new Date(time).toISOString().replace("T", " ").slice(0, -8),
    );
    note(`times run from ${first} to ${last} UTC`);
  }

  const interval = chooseInterval(timesOf(findings, deviceOf), findings, options);
  const fields = chooseTypes(candidates, interval, note);
  let bad = findings.brokenRows;
  if (bad > 0) note(`${counted(bad, "row")} cannot be read, such as ${findings.firstFault}`);
  for (const [name, field] of fields) {
    const { sentinel, numbers, count, isRounded, decimals } = columns.get(name)!;
    if (sentinel !== undefined) note(`if ${sentinel} stands for no value, add --missing=${sentinel}`);
    if (!("decimals" in field)) continue;
    if (numbers < count)
      note(`${quote(name)} has no number in ${counted(count - numbers, "row")}; --missing names a marker for none`);
    bad += count - numbers;
    if (isRounded || field.decimals !== decimals)
      note(`${quote(name)} is rounded to ${field.decimals} decimals; "decimals" sets that`);
  }
  const summed = fields.filter(([, field]) => "max" in field && field.type !== "vector").map(([name]) => name);
  const totals = options.keepTotals ? [] : findTotalRows(findings, summed, labels && deviceOf);
  if (totals.length > 0) {
    const { file, line } = kept[totals[0]!]!;
    note(
      `found ${counted(totals.length, "row")} of totals, such as ${files[file]}, line ${line}; --keep-totals counts them too`,
    );
  }
  bad += totals.length;
  if (bad > 0 && bad <= MOST_SKIPPED * rows) reading.skipBadRows = true;
  if (bad > 0) note(`\`run\` names the bad rows, and leaves them out only with --skip-bad-rows`);

  const minDevices = devices < USUAL_MIN_DEVICES ? 1 : USUAL_MIN_DEVICES;
  const isSampled = fields.some(([, { type }]) => type === "counter" || type === "gauge");
  if (minDevices < USUAL_MIN_DEVICES) {
    note(`minDevices is ${minDevices} so that you see totals, which then hide nothing; raise it for real use`);
  } else if (
    isSampled
      ? candidates.every(({ series }) => series.length < minDevices)
      : isAllWithheld(
          findings,
          fields.map(([name]) => name),
          deviceOf,
          minDevices,
          parseDuration(interval),
        )
  ) {
    note(
      "every field would be withheld, as too few devices supply it; keep one field, choose rows with --where, or lower minDevices",
    );
  } else {
    const rare = candidates.filter(({ series }) => series.length > 0 && series.length < minDevices);
    const names = fields.map(([name]) => name).filter((name) => rare.some((field) => field.name === name));
    if (names.length > 0) note(`${listNames(names)} would be withheld, as fewer than ${minDevices} devices supply it`);
  }
  const scaled = findScaledPair(fields.map(([name]) => name));
  if (scaled) note(`${listNames(scaled)} get a total each, since units are never converted; for one, convert the file`);
  const definition = {
    name: basename(files[0]!, extname(files[0]!)).slice(0, 128) || "readings",
    interval,
    scheme: "tagged" as const,
    minDevices,
    maxImbalance: USUAL_MAX_IMBALANCE,
    fields: Object.fromEntries(fields),
  };
  defineStream(definition);
  note(
    'the scheme "tagged" shows up a total that was tampered with; where a device may send garbage, choose "proved"' +
      (isSampled ? "" : ' and set "maxReadings"'),
  );
  // Files that name their times differently are each left to find their own.
  const [timeColumns = []] = findings.timeColumns;
  const isShared = new Set(findings.timeColumns.map((own) => own.map(looseName).join())).size === 1;
  return {
    ...reading,
    definition,
    deviceColumn: options.deviceColumn,
    timeColumns: options.timeColumns?.some(isPosition) ? options.timeColumns : isShared ? timeColumns : [],
    columns: new Map([...(options.columns ?? [])].filter(([field]) => fields.some(([name]) => name === field))),
  };
}

function chooseFields(
  findings: Findings,
  deviceColumn: string | undefined,
  deviceOf: readonly string[],
  { note, where, columns: given, ignoreColumns = [] }: ReadOptions,
): Candidate[] {
  const candidates: Candidate[] = [];
  const unused = new Map<string, string[]>();
  const devices = [...(findings.columns.get(deviceColumn ?? "")?.values ?? [])];
  for (const [name, profile] of findings.columns) {
    if (name === deviceColumn || where?.has(name) || given?.get(name)?.[0] === "" || ignoreColumns.includes(name))
      continue;
    const series = seriesOf(profile, findings, deviceOf);
    const why = given?.has(name) ? undefined : whyLeftOut(name, profile, series, findings);
    const isUsable = !(name in Object.prototype) && name.length <= 128 && candidates.length < LIMITS.fieldsInStream;
    const field = isUsable && why === undefined ? profile.field() : undefined;
    if (!field) {
      unused.set(why ?? "", [...(unused.get(why ?? "") ?? []), name]);
      continue;
    }
    // Under a name such as "state", only the device's name says what is measured.
    const said = /^(state|value)$/i.test(name) ? (devices[0] ?? name) : name;
    const kind = findings.hints.kinds?.[name];
    const isTimed = field.type === "number" && findings.lastTime > findings.firstTime;
    const verdict = !isTimed ? undefined : kind ? { kind, why: "the file says so" } : judge(series, said);
    if (isTimed && !kind && series.length > 1) {
      const kinds = series.filter(({ length }) => length >= 50).map((samples) => judge([samples], said).kind);
      if (verdict?.kind !== "register" && kinds.includes("register"))
        note(
          `in ${quote(name)} only some devices have registers; choose those of one kind with --where or --ignore-column`,
        );
    }
    candidates.push({ name, field, series, verdict });
  }
  for (const [why, names] of unused)
    note(`left out${why && ` as ${why}`}: ${listNames(names)}${why && "; --column FIELD=NAME keeps one"}`);
  return candidates;
}
