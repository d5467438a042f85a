// The streams of the demo: rooms of a building.
import type { Stream, StreamDefinition } from "@blindsum/core/stream";

export const DEMO_STREAM = {
  version: 2,
  name: "building",
  interval: "1s",
  minDevices: 3,
  fields: {
    keys: { type: "bits", width: 16 },
    kwh: { type: "number", min: 0, max: 50, decimals: 3, spread: true },
    temperature: { type: "histogram", edges: [18, 19, 20, 21, 22, 23, 24] },
    mode: { type: "category", values: ["heating", "idle", "cooling"] },
    occupied: { type: "flag" },
  },
} as const satisfies StreamDefinition;

const { keys: _, ...provable } = DEMO_STREAM.fields;

/** Without the bits, whose XOR any one device controls whatever it proves. */
export const PROVED_DEMO_STREAM = {
  ...DEMO_STREAM,
  scheme: "proved",
  maxReadings: 1,
  fields: provable,
} as const satisfies StreamDefinition;

/** Where a cheat finds a field's lanes. */
export function fieldOf({ layout }: Stream, name: keyof typeof provable): Stream["layout"]["fields"][number] {
  const field = layout.fields.find((placed) => placed.name === name);
  if (!field) throw new RangeError(`the stream has no field "${name}"`);
  return field;
}
