// The name that a device may tell its aggregator.
import { BlindsumError, quote } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";

const NAME = new RegExp(`^[^\\p{Cc}\\p{Cs}]{1,${LIMITS.deviceName}}$`, "u");

export function requireDeviceName(name: unknown): string {
  if (typeof name === "string" && NAME.test(name)) return name;
  throw new BlindsumError(
    "bad_option",
    `${quote(name)} cannot name a device; use 1 to ${LIMITS.deviceName} characters, with no control character`,
  );
}
