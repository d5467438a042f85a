// A fleet whose uploads a test times by the minute, before servers that seal by their own timers.
import { createInvite } from "@blindsum/keyholder";
import { expect, onTestFinished, vi } from "vitest";
import { deliver } from "../faults/stalling-helpers.js";
import { playAggregator } from "../protocol/doubles.js";
import { startSystem } from "../support/system.js";

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
/** A midnight. Times and windows here count from it. */
const START = Date.UTC(2026, 5, 1);

export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

export async function startFleet(definition, size, { via, from } = {}) {
  vi.setSystemTime(START);
  onTestFinished(() => vi.useRealTimers());
  const system = await startSystem({ stream: { name: "homes", ...definition }, aggregator: { manual: false }, via });
  const player = await playAggregator(system);
  const homes = await player.devices(size, await createInvite({ dir: system.keys, devices: size, from }));
  await expect.poll(async () => (await system.status()).devices).toBe(size);
  const { intervalMs } = player.stream;

  /** Resolves to the status once the sealer has done all that is due, and the keyholder has published it. */
  async function rest() {
    let status;
    const isAtRest = async () => {
      status = await system.status();
      const isDue = ({ state }) => state === "due";
      return !status.windows.some(isDue) && status.unreleased.rounds === 0;
    };
    await expect.poll(isAtRest, { interval: 20 }).toBe(true);
    return status;
  }

  return {
    system,
    homes,
    rest,
    setClock: (ms) => vi.setSystemTime(START + ms),
    /** Sets the clock, and lets the servers see it. */
    passTo(ms) {
      vi.setSystemTime(START + ms);
      return rest();
    },
    /** These homes send readings for these windows. `valuesOf` gives one reading's kWh, or a list. */
    async send(numbers, windows, valuesOf) {
      const framesOf = (number) =>
        windows.map((window) => {
          const readings = [valuesOf(number, window)].flat().map((kwh) => ({ kwh }));
          return homes[number].segment(readings, START / intervalMs + window).frame;
        });
      await Promise.all(numbers.map((number) => deliver(system, homes[number], framesOf(number))));
    },
    /** Each as its first window, its devices and its total, with its mark if it has one. */
    async rounds() {
      return (await system.rounds()).map(({ from, devices, values, late, pooled }) => [
        (Date.parse(from) - START) / intervalMs,
        devices,
        values.kwh.sum,
        ...(pooled ? ["pooled"] : late ? ["late"] : []),
      ]);
    },
    timeOf: (ms) => new Date(START + ms).toISOString(),
  };
}
