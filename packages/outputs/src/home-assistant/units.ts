// A stream does not say what its fields measure, but Home Assistant's energy dashboard must know.
import { BlindsumError, quote } from "@blindsum/core/errors";

export interface Unit {
  symbol: string;
  deviceClass: string | undefined;
}

const CLASS_OF_SYMBOL = new Map([
  ["Wh", "energy"],
  ["kWh", "energy"],
  ["MWh", "energy"],
  ["W", "power"],
  ["kW", "power"],
  ["°C", "temperature"],
  ["°F", "temperature"],
]);
/** The last words of a name that leave no doubt. "mwh" would: it may be mega or milli. */
const SYMBOL_OF_WORD = new Map([
  ["wh", "Wh"],
  ["kwh", "kWh"],
  ["w", "W"],
  ["watts", "W"],
  ["kw", "kW"],
]);
/** Home Assistant takes these classes only for totals, and the others only for measurements. */
const ACCUMULATING = ["energy", "gas", "water", "volume", "monetary"];

export function parseUnits(units: Readonly<Record<string, string>>): Map<string, Unit> {
  return new Map(
    Object.entries(units).map(([field, text]) => {
      const [, symbol, deviceClass] = /^([^:\p{C}]{1,32})(?::([a-z\d_]{1,64}))?$/u.exec(text) ?? [];
      if (symbol) return [field, { symbol, deviceClass: deviceClass ?? CLASS_OF_SYMBOL.get(symbol) }];
      throw new BlindsumError(
        "usage",
        `${quote(text)} is no unit; give \`units\` one such as kWh, or m³:gas with its class`,
      );
    }),
  );
}

/** From a name such as "kwh", "import_kwh" or "Power (W)". */
export function unitInName(field: string): Unit | undefined {
  const symbol = SYMBOL_OF_WORD.get(
    field
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu)
      ?.at(-1) ?? "",
  );
  // A price in "cents/kWh" or "per kWh" is no energy.
  const isRate = /(\/|(?<!\p{L})per)[\s_]*\p{L}+\W*$/iu.test(field);
  return symbol && !isRate ? { symbol, deviceClass: CLASS_OF_SYMBOL.get(symbol) } : undefined;
}

export function accumulates({ deviceClass }: Unit): boolean {
  return ACCUMULATING.includes(deviceClass ?? "");
}
