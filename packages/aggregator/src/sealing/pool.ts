// Pools the segments that have waited out their hold into one round for each stream, across windows.
import { allowedShare } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import { digestsOf } from "../catalogue.js";
import type { Context } from "../context.js";
import type { Sql } from "../store/database.js";
import { type DeviceAmount, oldestHeld, poolableByDevice, poolableOfDevices } from "../store/held.js";
import { POOLABLE } from "../store/schema.js";
import { lockEachOpen } from "../store/segments.js";
import { streamsIn } from "../store/windows.js";
import { sealRounds } from "./rounds.js";
import { batchesOf } from "./seal.js";

/** Some of a device's oldest segments may be too large for any pool. It can have this many, and still take part. */
const SPARE_SEGMENTS = 256;

interface Poolable {
  stream: Stream;
  devices: DeviceAmount[];
  segments: number;
  tallies: string;
}

export class Pool {
  readonly #context: Context;
  /** For each stream, the tallies of a pool that gave no round. It is not read again until they change. */
  #fruitless = new Map<Stream, string>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** Returns how many rounds it made. */
  async seal(onSealed: () => void): Promise<number> {
    const context = this.#context;
    const pools = await context.database.read((sql) => poolsOf(context, sql));
    const isKnown = ({ stream, tallies }: Poolable): boolean => this.#fruitless.get(stream) === tallies;
    const changed = pools.filter((pool) => !isKnown(pool));
    this.#fruitless = new Map(pools.filter(isKnown).map(({ stream, tallies }) => [stream, tallies]));

    let rounds = 0;
    for (const batch of batchesOf(changed)) {
      const { tried, sealed } = await context.database.transaction((sql) => sealPools(context, sql, batch));
      for (const { stream, tallies } of tried) if (!sealed.has(stream)) this.#fruitless.set(stream, tallies);
      if (sealed.size > 0) onSealed();
      rounds += sealed.size;
    }
    return rounds;
  }
}

/** Those that have enough devices. */
async function poolsOf({ catalogue }: Context, sql: Sql): Promise<Poolable[]> {
  const streams = catalogue.among(await streamsIn(sql, POOLABLE));
  if (streams.length === 0) return [];
  const byStream = groupBy(await poolableByDevice(sql, digestsOf(streams)), ({ stream }) => stream);
  return streams.flatMap((stream) => {
    const devices = byStream.get(stream.digest) ?? [];
    if (devices.length < stream.minDevices) return [];
    const segments = devices.reduce((all, device) => all + device.segments, 0);
    return { stream, devices, segments, tallies: JSON.stringify(devices) };
  });
}

async function sealPools(
  context: Context,
  sql: Sql,
  pools: Poolable[],
): Promise<{ tried: Poolable[]; sealed: Set<Stream> }> {
  const ids: number[][] = [];
  for (const { stream, devices } of pools) ids.push(await candidatesOf(sql, stream, devices));
  const locked = await lockEachOpen(sql, ids);
  // A pool that has changed meanwhile is left for another try.
  const unchanged = pools.flatMap((pool, index) => {
    const segments = locked[index] ?? [];
    return segments.every(({ place }) => place === POOLABLE) ? { pool, stream: pool.stream, segments } : [];
  });
  return { tried: unchanged.map(({ pool }) => pool), sealed: new Set(await sealRounds(context, sql, unchanged)) };
}

/** A segment has at least one reading, so no round can take more of a device's segments than it may of its readings. */
async function candidatesOf(sql: Sql, stream: Stream, devices: DeviceAmount[]): Promise<number[]> {
  const most = allowedShare(
    stream,
    devices.map(({ readings }) => readings),
  );
  const modest = devices.filter(({ segments }) => segments <= most).map(({ device }) => device);
  let ids = await poolableOfDevices(sql, modest);
  for (const { device, segments } of devices) {
    if (segments > most)
      ids = ids.concat((await oldestHeld(sql, device, [POOLABLE], most + SPARE_SEGMENTS)).map(({ id }) => id));
  }
  return ids;
}
