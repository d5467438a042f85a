// Counts what a meter skipped, doubted or did not count, for its log and its summary.

import { counted, type Environment, formatDecimal } from "@blindsum/core/support";
import type { MeterEvent } from "../reduction/track.js";

export interface MeterSummary {
  /** Windows committed since `connect`. */
  windows: number;
  events: Record<MeterEvent, number>;
  /** For each counter with a rise that is counted and not sent, that rise as decimal text. */
  unsent: Map<string, string>;
}

const WORDING: Record<MeterEvent, (count: number) => string> = {
  notLater: (count) => `skipped ${counted(count, "sample")} dated no later than the same field's previous one`,
  doubtful: (count) =>
    `doubted ${counted(count, "sample")}: the register fell, rose faster than its max allows, or was silent for longer than its maxGap`,
  reset: (count) => `found ${counted(count, "reset")} of a register, and counted on from 0`,
  replaced: (count) =>
    `followed a register to a new level ${counted(count, "time")}, as when it is reset or replaced; the jump itself is not counted`,
  sparse: (count) =>
    `a register's samples came further apart than the stream's interval ${counted(count, "time")}, ` +
    "so its rise is spread evenly over several windows; sample more often, or use a longer interval",
  incomplete: (count) => `did not send ${counted(count, "window")} that lacked a required field`,
};
const EVENTS = Object.keys(WORDING) as MeterEvent[];

/** The log has the first event of a kind at once, and then at most one line for that kind in this time. */
const QUIET_MS = 3_600_000;

export function noEvents(): Record<MeterEvent, number> {
  return { notLater: 0, doubtful: 0, reset: 0, replaced: 0, sparse: 0, incomplete: 0 };
}

export class Tally {
  windows = 0;
  readonly events = noEvents();
  readonly #environment: Environment;
  readonly #told = new Map<MeterEvent, { count: number; at: number }>();

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  add(windows: number, events: readonly MeterEvent[]): void {
    this.windows += windows;
    for (const event of events) this.events[event]++;
    this.tell(QUIET_MS);
  }

  /** Logs what is new of each kind that has had no line for `quietMs`. */
  tell(quietMs: number): void {
    const at = this.#environment.now();
    for (const event of EVENTS) {
      const told = this.#told.get(event);
      const count = this.events[event] - (told?.count ?? 0);
      if (count === 0 || (told && Math.abs(at - told.at) < quietMs)) continue;
      this.#told.set(event, { count: this.events[event], at });
      this.#environment.log.warn({ code: "meter", event, count }, WORDING[event](count));
    }
  }
}

/** One line for each kind of event that any of the devices had, and one for what they have not sent. */
export function describeMeterSummary(summaries: readonly MeterSummary[]): string[] {
  const lines = EVENTS.flatMap((event) => {
    const count = summaries.reduce((sum, { events }) => sum + events[event], 0);
    return count > 0 ? [WORDING[event](count)] : [];
  });
  const fields = new Set(summaries.flatMap(({ unsent }) => [...unsent.keys()]));
  const rises = [...fields].map(
    (field) =>
      `${sumOfDecimals(summaries.flatMap(({ unsent }) => unsent.get(field) ?? []))} in ${JSON.stringify(field)}`,
  );
  if (rises.length === 0) return lines;
  return [
    ...lines,
    `a rise of ${rises.join(" and ")} is counted but not sent: its window is unfinished, ` +
      "or it is carried on from one that was at its max or lacked a required field",
  ];
}

function sumOfDecimals(texts: readonly string[]): string {
  const parts = texts.map((text) => text.split("."));
  const decimals = parts.reduce((most, [, fraction = ""]) => Math.max(most, fraction.length), 0);
  const units = parts.reduce((sum, [whole, fraction = ""]) => sum + BigInt(whole + fraction.padEnd(decimals, "0")), 0n);
  return formatDecimal(units, decimals);
}
