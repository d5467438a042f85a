/** Says what is doubtful in the files, or would be withheld, and how to settle it. Clean files get none of these. */
import { quote } from "@blindsum/core/errors";
import { counted, groupBy } from "@blindsum/core/support";
import { listNames } from "../readings/names.js";
import { isUnit } from "../readings/units.js";
import { namesEnd } from "../times/time-columns.js";
import { isRegister } from "./column-rules.js";
import type { Candidate } from "./fields.js";
import { findSeriesCode, isAsWritten, mayMarkEnds, unsharedColumns } from "./reading-rules.js";
import { type Rules, shellCommand } from "./rules.js";
import { gapsOf, motionOf, quantile } from "./series.js";
import type { Judged, Study } from "./study.js";

export interface Proposal extends Study {
  readonly fields: readonly Candidate[];
  readonly intervalMs: number;
  readonly minDevices: number;
}

const again = (...words: string[]): string => `run suggest again with ${shellCommand(words)}`;
const forEachField =
  (doubt: (field: Candidate) => string | false) =>
  ({ fields }: Proposal): string[] =>
    fields.flatMap((field) => doubt(field) || []);

/** Each that applies is said. */
export const DOUBTS: Rules<Proposal, string | string[]> = {
  // Each file would feed a field of its own.
  "names differ": (proposal) => {
    const names = [...new Set(unsharedColumns(proposal).flat())].slice(0, 2);
    const flags = names.flatMap((name) => ["--column", `value=${name}`]);
    return (
      names.length > 1 &&
      `the files name their columns differently; where some are one field, ${again(...flags)} or the like`
    );
  },
  // A few columns with unlike names may be either.
  "columns or devices": (proposal) =>
    proposal.numeric.length > 1 &&
    !proposal.deviceColumn &&
    isAsWritten(proposal) &&
    `guessing that each column is a quantity; if each is a device, ${again("--wide", "devices")}`,
  // Too few files to be the devices, and a label that might be.
  "label or devices": ({ fields, deviceColumn, timeColumns }) => {
    const label =
      deviceColumn || timeColumns.length > 2 ? undefined : fields.find(({ field }) => field.type === "category");
    return label && `if ${quote(label.name)} names the devices, ${again("--device-column", label.name)}`;
  },
  // With several values to a row, its series cannot become fields.
  "several series": (proposal) => {
    const code = findSeriesCode(proposal);
    const where = code && again("--where", `${code.name}=${[...code.profile.values][0]}`);
    return (
      code &&
      `${quote(code.name)} tells apart series that would be added up; if they are not one quantity, ${where} or the like`
    );
  },
  // Rows for minutes and rows for hours may hold the same use.
  "roll-ups": ({ fields: [first], deviceColumn, deviceOf }) => {
    if (!first?.profile.isPlain || !deviceColumn || !["register", "usage"].includes(first.kind)) return undefined;
    const paces = [...groupBy(first.series, (points) => Math.round(Math.log2(quantile(gapsOf([points]), 0.5))))]
      .filter(([pace]) => Number.isFinite(pace))
      .sort(([a], [b]) => a - b);
    const [finest = 0, ...others] = paces.map(([, series]) => {
      const uses = series.flatMap((points) => (first.kind === "usage" ? points : [points.at(-1)!]));
      return uses.reduce((sum, { value }) => sum + value, 0);
    });
    if (!others.some((total) => Math.abs(total - finest) < Math.abs(finest) / 50)) return undefined;
    const devices = [
      ...new Set([...first.profile.cells].filter(([, cell]) => typeof cell === "number").map(([row]) => deviceOf[row])),
    ];
    const where = again("--where", `${deviceColumn}=${devices[first.series.indexOf(paces[0]![1][0]!)]}`);
    return `rows of different ${quote(deviceColumn)} give the same total at different steps, as minutes and their hours would; if so, ${where}`;
  },
  // Where no name says what a column measures, meters that fill other columns may measure other things.
  "unlike devices": ({ fields, deviceColumn, deviceOf }) => {
    const suppliers = fields
      .filter(({ kind }) => kind !== "other")
      .map((field) => ({ ...field, devices: suppliersOf(field, deviceOf) }));
    for (const { name, devices } of suppliers.filter(
      ({ name, kind, measure }) => deviceColumn && !measure && (kind === "register" || /value|reading/i.test(name)),
    )) {
      const other = suppliers.find(
        (own) => own.devices.size < devices.size && [...own.devices].some((one) => devices.has(one)),
      );
      if (!other) continue;
      const odd = listNames([...devices].filter((device) => !other.devices.has(device)).slice(0, 3));
      const where = again("--where", `${deviceColumn}=${[...other.devices][0]}`);
      return `some devices, such as ${odd}, have no ${quote(other.name)}; if their ${quote(name)} is another quantity, ${where} and so on`;
    }
    return undefined;
  },
  // Their registers would be added up as amounts.
  "some registers": forEachField(
    (field) =>
      field.kind !== "register" &&
      field.series.some((points) => points.length >= 20 && isRegister({ ...field, ...motionOf([points]) })) &&
      `in ${quote(field.name)} only some devices have registers; choose those of one kind with --where or --ignore-column`,
  ),
  // Rows from 00:15 to midnight hint at ends, and an end without an hour may be the last day or the day after it.
  "perhaps ends": (proposal) => {
    const { clock, firstTime, lastTime, hasClock, timeColumns, fields } = proposal;
    const isMidnight = (time: number): boolean => clock.dateAt(time).toFormat("HHmmss") === "000000";
    const step = quantile(gapsOf(fields[0]!.series), 0.5);
    const isShifted = hasClock && !isMidnight(firstTime) && isMidnight(firstTime - step) && isMidnight(lastTime);
    const hint = isShifted ? "begin one step after midnight and stop at midnight" : "are named like ends";
    if (!mayMarkEnds(proposal) || !(isShifted || timeColumns.every(namesEnd))) return undefined;
    return `the times ${hint}; if each is the moment at which its row's interval ends, ${again("--times", "end")}`;
  },
  // Loggers write -999 and the like for no value.
  sentinel: forEachField(
    ({ profile: { sentinel } }) =>
      sentinel !== undefined && `if ${sentinel} stands for no value, add --missing=${sentinel}`,
  ),
  // Those rows would be refused.
  "not numbers": forEachField(
    ({ name, field, profile: { numbers, count } }) =>
      "decimals" in field &&
      numbers < count &&
      `${quote(name)} has no number in ${counted(count - numbers, "row")}; --missing names a marker for none`,
  ),
  // The total will differ a little from the file's.
  rounded: forEachField(
    ({ name, field, profile }) =>
      "decimals" in field &&
      (profile.isRounded || field.decimals !== profile.decimals) &&
      `${quote(name)} is rounded to ${field.decimals} decimals; "decimals" sets that`,
  ),
  // A field is published only where enough devices supply it.
  withheld: (proposal) => {
    const { fields, deviceOf, minDevices } = proposal;
    const rare = fields.filter((field) => field.series.length > 0 && suppliersOf(field, deviceOf).size < minDevices);
    if (rare.length === fields.length || (minDevices > 1 && isAllWithheld(proposal)))
      return "every field would be withheld, as too few devices supply it; keep one field, choose rows with --where, or lower minDevices";
    const names = listNames(rare.map(({ name }) => name));
    return rare.length > 0 && `${names} would be withheld, as fewer than ${minDevices} devices supply it`;
  },
  // "Wh" and "kWh" are one quantity.
  "scaled units": ({ fields }) => {
    const units = fields.map(({ name }) => name).filter(isUnit);
    const scales = groupBy(units, (unit) => unit.replace(/^[kMGm](?=\D)/, "")).values();
    const names = [...scales].find(({ length }) => length > 1);
    return names && `${listNames(names)} get a total each, since units are never converted; for one, convert the file`;
  },
};

function suppliersOf({ profile }: Judged, deviceOf: readonly string[]): Set<string> {
  return new Set(Array.from(profile.cells.keys(), (row) => deviceOf[row]!));
}

/** A field of amounts needs more values in a round than the `minDevices` − 1 busiest devices have readings. */
function isAllWithheld({ kept, fields, deviceOf, hasSingleValues, minDevices, intervalMs }: Proposal): boolean {
  const cells = fields.map(({ profile }) => profile.cells);
  const isSampled = fields.some(({ field }) => field.type === "counter" || field.type === "gauge");
  if (isSampled || cells.some((own) => own.size === 0)) return false;
  const filled = [...kept.keys()].filter((row) => cells.some((own) => own.has(row)));
  const rounds = [...groupBy(filled, (row) => Math.floor(kept[row]!.time / intervalMs)).values()];
  // Windows with too few devices are pooled.
  const full = rounds.filter((rows) => new Set(rows.map((row) => deviceOf[row])).size >= minDevices);
  return (full.length > 0 ? full : [filled]).every((rows) => {
    const readings = [...groupBy(rows, (row) => deviceOf[row]).values()]
      .map((own) => (hasSingleValues ? new Set(own.map((row) => kept[row]!.time)).size : own.length))
      .sort((a, b) => b - a);
    const busiest = readings.slice(0, minDevices - 1).reduce((all, count) => all + count, 0);
    return cells.every((own) => rows.filter((row) => own.has(row)).length <= busiest);
  });
}
