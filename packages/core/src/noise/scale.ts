// How much noise a field gets. This loads no library and nothing of Node's.
import type { FullDefinition } from "../stream/definition.js";
import type { PlacedField } from "../stream/layout.js";
import { roundDecimal } from "../support/decimal.js";
import type { Ratio } from "./laplace.js";

/** Enough for every digit of an ε that a stream may have. */
const EPSILON_DECIMALS = 30;

/** Δ: the most that one reading can move a field's outputs, all together, in steps. */
function sensitivityOf({ codec }: PlacedField): bigint {
  if (codec.proof.of === "choice") return 2n;
  return BigInt(codec.sumLanes) * BigInt(codec.laneMax);
}

/** The scale of the noise on each of a field's outputs, in steps: fields · maxReadings · Δ / ε. */
export function scaleOf({ fields, maxReadings = 1, noise }: FullDefinition, field: PlacedField): Ratio | undefined {
  const epsilon = noise && roundDecimal(String(noise.epsilon), EPSILON_DECIMALS);
  if (!epsilon) return undefined;
  const share = BigInt(Object.keys(fields).length) * BigInt(maxReadings) * sensitivityOf(field);
  return [share * 10n ** BigInt(EPSILON_DECIMALS), epsilon.units];
}

/** The standard deviation of the noise in a total over so many rounds, in the field's own units. */
export function deviationOf(definition: FullDefinition, field: PlacedField, rounds: number): number | undefined {
  const scale = scaleOf(definition, field);
  if (!scale) return undefined;
  const rate = Number(scale[1]) / Number(scale[0]);
  const variance = (2 * Math.exp(-rate)) / Math.expm1(-rate) ** 2;
  const { decimals = 0 } = field.definition as { decimals?: number };
  return Math.sqrt(rounds * variance) / 10 ** decimals;
}
