// What the roles take from this process: clocks, randomness, checked options and built files.
import { randomBytes } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { BlindsumError, quote } from "@blindsum/core/errors";
import type { Environment, Log } from "@blindsum/core/support";

const SILENT: Log = { debug() {}, info() {}, warn() {}, error() {} };
/** Node runs a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function systemEnvironment(log: Log = SILENT): Environment {
  return {
    now: () => Date.now(),
    monotonic: () => performance.now(),
    after(ms, task) {
      const timer = setTimeout(task, Math.min(ms, LONGEST_TIMER_MS));
      return () => clearTimeout(timer);
    },
    breathe: () => setImmediate(),
    random: (bytes) => randomBytes(bytes),
    log,
  };
}

/** Checks a program's numeric option, where NaN or a negative would otherwise switch a rule off unnoticed. */
export function wholeOption(name: string, value: number | undefined, fallback: number, least = 0): number {
  if (value === undefined) return fallback;
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw new BlindsumError("bad_option", `${name} is ${quote(value)}; give a whole number of at least ${least}`);
}

/**
 * A file that the build puts in dist/, such as a worker's code.
 * This module runs from dist/chunks/, or from its source under the tests.
 */
export function builtFile(name: string): URL {
  const dist = import.meta.url.endsWith(".ts") ? "../../../dist/" : "../";
  return new URL(dist + name, import.meta.url);
}
