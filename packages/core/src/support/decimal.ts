// Exact arithmetic on decimal text.

// The lengths keep hostile text from costing much; every double fits them.
const DECIMAL = /^([+-]?)(?=\.?\d)(\d{0,400})(?:\.(\d{0,400}))?(?:[eE]([+-]?\d{1,3}))?$/;

export interface Rounded {
  /** The value times 10^decimals, rounded with ties away from zero. */
  units: bigint;
  /** The sign of what rounding took away: 0 where it was exact. */
  excess: number;
}

export function isDecimal(text: string): boolean {
  return DECIMAL.test(text);
}

/** Rounds decimal text exactly, or gives undefined where it is not a number. */
export function roundDecimal(text: string, decimals: number): Rounded | undefined {
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, minus, whole = "", fraction = "", exponent = "0"] = match;
  const sign = minus === "-" ? -1 : 1;
  const digits = BigInt(whole + fraction);
  const shift = Number(exponent) - fraction.length + decimals;
  if (shift >= 0) return { units: BigInt(sign) * digits * 10n ** BigInt(shift), excess: 0 };

  const divisor = 10n ** BigInt(-shift);
  const magnitude = (digits + divisor / 2n) / divisor;
  return { units: BigInt(sign) * magnitude, excess: sign * Math.sign(Number(digits - magnitude * divisor)) };
}

export function formatDecimal(units: bigint, decimals: number): string {
  if (decimals === 0) return `${units}`;
  const digits = `${units < 0n ? -units : units}`.padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${units < 0n ? "-" : ""}${digits.slice(0, point)}.${digits.slice(point)}`;
}
