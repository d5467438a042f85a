// Bounds what one device can have held. Segments in a window that has enough devices are not held, and do not count.
import type { Context, Settings } from "../context.js";
import type { Sql } from "../store/database.js";
import { devicesOverLimit, heldOfChains, holdingsOf, oldestHeld } from "../store/held.js";
import { HELD_PLACES, LIVE } from "../store/schema.js";
import { lockOpenSegments, setAside } from "../store/segments.js";

const SEGMENTS_IN_TRANSACTION = 1024;

/** Sets aside the oldest held segments of each device that is over its limits, so that its new readings flow. */
export async function relieveCrowding({ catalogue, database, settings, environment }: Context): Promise<void> {
  const { maxOpenSegments, maxOpenChains } = settings;
  for (const [device, stream] of await database.read((sql) => devicesOverLimit(sql, maxOpenSegments, maxOpenChains))) {
    if (catalogue.among([stream]).length === 0) continue;
    let segments = 0;
    for (let moved = 1; moved > 0; segments += moved) {
      moved = await database.transaction(async (sql) => {
        const excess = await lockOpenSegments(sql, await oldestExcess(sql, device, settings));
        const ids = excess.filter(({ place }) => place !== LIVE).map(({ id }) => id);
        await setAside(sql, ids, "too_many_segments");
        return ids.length;
      });
      await environment.breathe();
    }
    if (segments > 0) environment.log.warn({ device, segments }, "set aside a device's oldest held segments");
  }
}

/** The next part of what must go. */
async function oldestExcess(sql: Sql, device: string, { maxOpenSegments, maxOpenChains }: Settings): Promise<number[]> {
  const { segments, chains } = await holdingsOf(sql, device);
  const oldest = (count: number): ReturnType<typeof oldestHeld> =>
    oldestHeld(sql, device, HELD_PLACES, Math.min(count, SEGMENTS_IN_TRANSACTION));
  if (segments > maxOpenSegments) return (await oldest(segments - maxOpenSegments)).map(({ id }) => id);
  if (chains <= maxOpenChains) return [];
  const oldestChains = new Set((await oldest(chains - maxOpenChains)).map(({ chain }) => chain));
  return heldOfChains(sql, [...oldestChains], SEGMENTS_IN_TRANSACTION);
}
