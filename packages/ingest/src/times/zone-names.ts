/** Finds the zone that a name stands for, and refuses a name that could stand for several. */
import { BlindsumError, quote } from "@blindsum/core/errors";
import { findZone } from "@blindsum/core/support";
import { FixedOffsetZone, IANAZone, type Zone } from "luxon";

export function zoneNamed(name: string): Zone {
  const zone = findZone(name, (problem) => {
    throw new BlindsumError("usage", `--timezone ${quote(name)} ${problem}`);
  });
  return typeof zone === "number" ? FixedOffsetZone.instance(zone) : IANAZone.create(zone);
}
