// Refusals of a device that has used up a limit. It keeps what is not acknowledged, so nothing is lost by them.
import { BlindsumError } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import type { Context } from "../context.js";
import { totalsOf } from "../store/counts.js";
import { setAsideOfDevices } from "../store/set-aside.js";

export function tooManySkips(): BlindsumError {
  return new BlindsumError(
    "too_many_skips",
    `this device has skipped reading numbers ${LIMITS.skipsOfDeviceInDay} times in a day, which is the limit; it may go on when that day is over`,
  );
}

export function blocked(): BlindsumError {
  return new BlindsumError(
    "blocked",
    `${LIMITS.rejectionsOfDevice} readings of this device have failed their proofs, and the aggregator takes no more until its operator retries`,
  );
}

export async function requireUnblocked({ database }: Context, device: string): Promise<void> {
  const totals = await database.read((sql) => totalsOf(sql, [device]));
  if ((totals.get(device)?.strikes ?? 0) >= LIMITS.rejectionsOfDevice) throw blocked();
}

export async function requireRoom({ database, index }: Context, device: string): Promise<void> {
  if (index.overfull.has(device)) {
    throw new BlindsumError(
      "too_much_unsealed",
      `the aggregator has too many segments of this device in windows that are not sealed yet; it may go on once they are`,
    );
  }
  const setAside = await database.read((sql) => setAsideOfDevices(sql, [device]));
  const segments = setAside.reduce((all, part) => all + part.segments, 0);
  if (segments < LIMITS.setAsideSegmentsOfDevice) return;
  throw new BlindsumError(
    "too_much_set_aside",
    `the aggregator has set aside ${segments} segments of this device, and takes no more until its operator retries or discards them`,
  );
}
