// A stream's fields as the proved scheme sees them: a list of parts, each of which is proved to be well-formed.
import { chunkLengthFor, MAX_LENGTH, RangeCheckedInt } from "@blindsum/prio3";
import { quote } from "../../errors.js";
import { badStream } from "../../stream/definition.js";
import type { PlacedField } from "../../stream/layout.js";

/**
 * `lane` is where a plaintext has the part, and `presence` the lane that says whether its field has a value: -1 in a
 * required field.
 * - presence: that lane itself, 0 or 1
 * - number: from 0 to `max`, and with `squared` its square too
 * - flag: 0 or 1
 * - choice: `count` lanes, of which exactly one is 1
 */
export type Part = { lane: number; presence: number } & (
  | { kind: "presence" | "flag" }
  | { kind: "number"; range: RangeCheckedInt; max: number; squared: boolean }
  | { kind: "choice"; count: number }
);

export function partsOf(fields: readonly PlacedField[]): Part[] {
  return fields.flatMap((field) => {
    const { countLane: presence } = field;
    const first: Part[] = presence < 0 ? [] : [{ kind: "presence", lane: presence, presence }];
    return first.concat(valueParts(field));
  });
}

function valueParts({ name, definition, codec, sumLane: lane, countLane: presence }: PlacedField): Part[] {
  const numbers = (count: number, squared: boolean): Part[] => {
    if (count > MAX_LENGTH) throw tooWide();
    const { laneMax: max } = codec;
    const range = new RangeCheckedInt(BigInt(max));
    return Array.from({ length: count }, (_, item) => ({
      kind: "number",
      lane: lane + item,
      presence,
      range,
      max,
      squared,
    }));
  };
  const { proof } = codec;
  switch (proof.of) {
    case "numbers":
      return numbers(codec.sumLanes, false);
    case "square":
      return numbers(1, true);
    case "flag":
      return [{ kind: "flag", lane, presence }];
    case "choice":
      return [{ kind: "choice", lane, presence, count: codec.sumLanes }];
    case "nothing":
      throw badStream(
        `field ${quote(name)} has type ${definition.type}, ${proof.why}, so "proved" cannot carry it; use "tagged", or a flag`,
      );
  }
}

/** In elements of the field. They are counted without building the circuit, which only those who prove or verify need. */
export function lengthsOf(parts: readonly Part[]): {
  measurement: number;
  proof: number;
  verifier: number;
  output: number;
} {
  let [measurement, constraints, output] = [0, 0, 0];
  for (const part of parts) {
    const elements = part.kind === "number" ? part.range.bits + Number(part.squared) : "count" in part ? part.count : 1;
    measurement += elements;
    constraints += part.kind === "choice" ? elements + 1 : elements;
    output += part.kind === "number" ? 1 + Number(part.squared) : elements;
  }
  if (constraints > MAX_LENGTH) throw tooWide();
  const chunkLength = chunkLengthFor(constraints);
  const wireLength = 2 ** Math.ceil(Math.log2(1 + Math.ceil(constraints / chunkLength)));
  return { measurement, proof: 2 * chunkLength + 2 * wireLength - 1, verifier: 2 * chunkLength + 2, output };
}

function tooWide(): Error {
  return badStream('a reading is too wide to prove; narrow its ranges, split the stream, or use "tagged"');
}
