// What a device remembers of its counters and gauges, as text. This is a stored format, and holds samples in clear.

import { BlindsumError, newerFormat } from "@blindsum/core/errors";
import { z } from "zod";
import type { SavedCounter } from "./counter-track.js";
import type { SavedGauge } from "./gauge-track.js";

export interface SavedReduction {
  /** The first window that has not been sent. Absent until one has. */
  nextWindow?: number | undefined;
  /** In the order of the fields' names. */
  tracks: (SavedCounter | SavedGauge)[];
}

/** Format 2 adds only keys that may be absent, so it reads format 1 too. */
const FORMAT = 2;
const WHAT = "the device's memory of its counters and gauges";

const whole = z
  .string()
  .regex(/^-?\d+$/)
  .transform(BigInt);
const sample = z.strictObject({ time: z.int(), value: whole });
const stretches = z.array(z.strictObject({ from: z.int(), to: z.int(), amount: whole, coveredMs: z.int() }));
const run = z.strictObject({ first: sample, last: sample, rises: z.int() });
const fall = z.strictObject({ drop: whole, depth: whole, isReset: z.boolean(), ageMs: z.int() });
const register = z.strictObject({
  accepted: sample,
  formerTime: z.int().optional(),
  run: run.optional(),
  falls: z.array(fall).optional(),
  peak: whole.optional(),
  owed: whole.optional(),
});
const stop = z.strictObject({ reason: z.enum(["overMax", "rescaled"]), level: whole, calmMs: z.int() });
const counter = z.strictObject({
  register: register.optional(),
  fuse: z.strictObject({ mark: sample.optional(), strain: whole, stop: stop.optional() }).optional(),
  rises: stretches,
  carried: whole,
  awake: z.array(z.tuple([z.int(), z.int()])),
});
const gauge = z.strictObject({ held: sample.extend({ countedUntil: z.int() }).optional(), areas: stretches });
const stored = z.strictObject({
  format: z.literal([1, FORMAT]),
  nextWindow: z.int().optional(),
  tracks: z.array(z.union([counter, gauge])),
});

export function formatSaved(saved: { nextWindow: number | undefined; tracks: object[] }): string {
  return JSON.stringify({ format: FORMAT, ...saved }, (_, value) =>
    typeof value === "bigint" ? String(value) : value,
  );
}

export function parseSaved(text: string): SavedReduction {
  const value = JSON.parse(text);
  if (value.format > FORMAT) throw newerFormat(WHAT, value.format, FORMAT);
  const result = stored.safeParse(value);
  if (!result.success) throw new BlindsumError("damaged_file", `${WHAT} is damaged; restore its folder from a backup`);
  return result.data;
}
