/** Rows that hold a day each, with a column for each time slot. */
import { quote } from "@blindsum/core/errors";
import type { ReadOptions } from "../options.js";
import { findColumns, isUnnamed, listNames } from "../readings/names.js";
import { badInput, brokenRow, type Shape } from "../rows/row.js";
import { DAY_MS, parseClock, parseDateText } from "../times/date-text.js";
import { placesExcept, project, type Step, textOf } from "./step.js";

export interface Slot {
  readonly place: number;
  /** When it begins, from midnight. */
  readonly ms: number;
}

const FEWEST_SLOTS = 2;
const CLOCK_IN_NAME = /(?<![\d:.])\d\d?(?:[:h]\d\d(?::\d\d)?(?: ?[ap]m)?| ?[ap]m)(?!\d)/gi;
const NUMBERED = /^(\D*)(\d{1,4})(\D*)$/;
/** Hours, half hours, quarters, and ten and five minutes. */
const SLOTS_IN_DAY = [24, 48, 96, 144, 288];
const MIDNIGHT = /[T ]0?0:00(?::00(?:\.0+)?)?(Z|[+-]\d\d:?\d\d)?$/;

/** The columns whose names are times of day or periods, or that number the parts of a day. */
export function findSlots(columns: readonly string[]): Slot[] {
  const slots = slotsByClock(columns);
  return slots.length >= FEWEST_SLOTS ? slots : slotsByNumber(columns);
}

function slotsByClock(columns: readonly string[]): Slot[] {
  const named = columns.flatMap((name, place) => {
    const clocks = name.match(CLOCK_IN_NAME) ?? [];
    const ms = parseClock(clocks[0]?.replace(/h/i, ":") ?? "")?.ms;
    const stem = name.replace(CLOCK_IN_NAME, "");
    return ms === undefined ? [] : [{ place, ms, stem, isPeriod: clocks.length > 1 }];
  });
  // A slot may have a second column, for its quality.
  const slots = named.filter(({ stem }) => stem.replace(/\W/g, "") === named[0]!.stem.replace(/\W/g, ""));
  const last = slots.at(-1);
  if (!last || last.isPeriod || slots[0]!.ms === 0 || last.ms % DAY_MS !== 0) return slots;
  // From 00:30 to midnight, each is named for its end.
  return slots.map(({ place }, index) => ({ place, ms: slots[index - 1]?.ms ?? 0 }));
}

function slotsByNumber(columns: readonly string[]): Slot[] {
  const series = new Map<string, { place: number; number: number }[]>();
  for (const [place, name] of columns.entries()) {
    const [, before, digits, after] = NUMBERED.exec(name.replace(/(?<=\d) ?- ?\d+/, "")) ?? [];
    if (digits === undefined || isUnnamed(name)) continue;
    const stem = `${before}#${after}`;
    if (!series.has(stem)) series.set(stem, []);
    series.get(stem)!.push({ place, number: Number(digits) });
  }
  for (const members of series.values()) {
    // There may be room for the hour that summer time gives back.
    const count = SLOTS_IN_DAY.find((usual) => members.length === usual || members.length === (usual * 25) / 24);
    const first = members[0]!.number;
    if (count && first <= 1 && members.every(({ number }, index) => number === first + index))
      return members.map(({ place }, index) => ({ place, ms: (index * DAY_MS) / count }));
  }
  return [];
}

/** Gives a row for each slot, dated at the slot's beginning, with its value under `valueColumn`. */
export function planWideTimes(shape: Shape, valueColumn: string, source: string, options: ReadOptions): Step {
  const slots = findSlots(shape.columns);
  if (slots.length === 0) {
    throw badInput(
      `${source} has no time slots among ${listNames(shape.columns)}; name them like 00:30, or leave out --wide times`,
    );
  }
  const others = placesExcept(
    shape,
    slots.map(({ place }) => place),
  );
  const named = options.timeColumns?.[0] ?? shape.hints?.time;
  const dates = named === undefined ? others : findColumns(shape.columns, named);
  const targets = new Map<number, ReturnType<typeof project>>();
  return (row) => {
    if (row.mayBeUnits) return [];
    const date = dates.find((place) => parseDateText(textOf(row.cells[place])));
    if (date === undefined) return [brokenRow(row.line, "it has no date for its time slots; fill it in")];
    const name = shape.columns[date]!;
    const target =
      targets.get(date) ?? project(shape, others, [name, valueColumn], { time: name, values: [valueColumn] });
    targets.set(date, target);
    const written = textOf(row.cells[date]);
    const day = written.replace(MIDNIGHT, "");
    const offset = MIDNIGHT.exec(written)?.[1] ?? "";
    return slots.flatMap(({ place, ms }) => {
      const cell = row.cells[place];
      if (ms < DAY_MS) return [target(row, `${day} ${new Date(ms).toISOString().slice(11, 19)}${offset}`, cell)];
      const problem = `${quote(shape.columns[place])} lies past the end of a day; give that day's values a row each`;
      return /[1-9]/.test(textOf(cell)) ? [brokenRow(row.line, problem)] : [];
    });
  };
}
