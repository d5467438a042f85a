// Tells a device how many of its readings are held or set aside.

import type { Stream } from "@blindsum/core/stream";
import { groupBy, Serial, sleep } from "@blindsum/core/support";
import type { FromAggregator } from "@blindsum/core/wire";
import type { Sql } from "@blindsum/server/database";
import type { Context } from "../context.js";
import type { Waiting } from "../open/group.js";
import { totalsOf } from "../store/counts.js";
import { setAsideOfDevices } from "../store/set-aside.js";
import { writeOffsByDevice } from "../store/write-offs.js";

type Count = Omit<Extract<FromAggregator, { type: "held" }>, "type">;

/** All who ask within this time share one look at the store. */
const GATHER_MS = 200;
/** As many as the message holds. */
const MOST_REASONS = 64;

export class HeldCounter {
  readonly #context: Context;
  readonly #turns = new Serial();
  #gathering: { asking: Map<string, string>; counts: Promise<(device: string) => Count> } | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  async count(stream: Stream, device: string): Promise<Count> {
    if (!this.#gathering) {
      const asking = new Map<string, string>();
      // One look at a time, so that asking cannot crowd out folding.
      const counts = sleep(this.#context.environment, GATHER_MS).then(() =>
        this.#turns.run(async () => {
          this.#gathering = undefined;
          const waiting = await this.#context.index.waitingOf(asking);
          return this.#context.database.read((sql) => this.#countAll(sql, waiting));
        }),
      );
      this.#gathering = { asking, counts };
    }
    this.#gathering.asking.set(device, stream.digest);
    return (await this.#gathering.counts)(device);
  }

  async #countAll(sql: Sql, waiting: Map<string, Waiting>): Promise<(device: string) => Count> {
    const devices = [...waiting.keys()];
    const setAside = groupBy(await setAsideOfDevices(sql, devices), ({ device }) => device);
    const totals = await totalsOf(sql, devices);
    const writeOffs = await writeOffsByDevice(sql, devices);
    return (device) => {
      const { held, putOff } = waiting.get(device) as Waiting;
      const { rejected = 0, excess = 0 } = totals.get(device) ?? {};
      const { expired = 0, outside } = writeOffs.get(device) ?? {};
      return {
        readings: held.readings,
        future: held.future.readings,
        setAside: (setAside.get(device) ?? [])
          .slice(0, MOST_REASONS)
          .map(({ reason, readings }) => ({ reason, readings })),
        ...(rejected > 0 && { rejected }),
        ...(excess > 0 && { excess }),
        ...(expired > 0 && { expired }),
        ...(outside && { outside }),
        ...(putOff && { putOff }),
      };
    };
  }
}
