// A choice applied to a stream that has rounds: all that is needed to say what to ask the keyholder.
import type { FieldDefinition, FullDefinition } from "@blindsum/core/stream";
import type { StreamSummary } from "@blindsum/text";
import type { Bars } from "./calendar.js";
import type { Range } from "./choice.js";
import type { TimeSpan } from "./period.js";

export interface View {
  stream: StreamSummary;
  intervalMs: number;
  /** From the start of the oldest round to the end of the newest. */
  extent: TimeSpan;
  groups: readonly string[];
  bars: Bars | undefined;
  zone: string;
  range: Range;
}

/** An answer is kept to about this much JSON. */
const ANSWER_BYTES = 20_000_000;

/** How many rows of a stream to ask for at once. Only very wide fields make it few. */
export function rowsThatFit({ fields }: FullDefinition): number {
  return Math.ceil(ANSWER_BYTES / Object.values(fields).reduce((bytes, field) => bytes + bytesOf(field), 400));
}

function bytesOf(field: FieldDefinition): number {
  if (field.type === "bits") return 30 + field.width;
  if (field.type === "vector") return 50 + 30 * field.length;
  if (field.type === "category") return 30 + 10 * field.values.length;
  if (field.type === "histogram") return 80 + 4 * field.edges.length;
  return 100;
}
