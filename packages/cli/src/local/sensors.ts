import { join } from "node:path";
import { connect, type Values } from "@blindsum/client";
import type { StreamDefinition } from "@blindsum/core/stream";
import { DEMO_STREAM, type PROVED_DEMO_STREAM } from "./demo-stream.js";

export interface SensorOptions {
  url: string;
  invite: string;
  dir: string;
  count: number;
  stream: StreamDefinition;
}

/** The totals as the sensors know them, worked out from the plaintexts with none of blindsum's code. */
export interface Truth {
  /** Unless the stream has no such field. */
  keys?: string;
  kwh: string;
  occupied: number;
}

/** So many sensors report every time; each of the rest sometimes misses a turn. */
const RELIABLE = DEMO_STREAM.minDevices;

/** Simulated rooms, each a device of its own. */
export async function startSensors({
  url,
  invite,
  dir,
  count,
  stream,
}: SensorOptions): Promise<{ readAt(time: number): Promise<Truth> }> {
  const devices = await Promise.all(
    Array.from({ length: count }, (_, room) => connect({ url, invite, dir: join(dir, String(room)), stream })),
  );
  const hasKeys = "keys" in stream.fields;
  return {
    async readAt(time) {
      let keys = 0;
      let wattHours = 0;
      let occupied = 0;
      const reporting = devices.filter((_, room) => room < RELIABLE || Math.random() > 0.1);
      await Promise.all(
        reporting.map(async (device, room) => {
          const reading = measure(room, time);
          keys ^= reading.keys;
          wattHours += reading.wattHours;
          occupied += Number(reading.values.occupied);
          await device.send({ ...reading.values, ...(hasKeys && { keys: asBits(reading.keys) }) }, { time });
          await device.flush();
        }),
      );
      return { ...(hasKeys && { keys: asBits(keys) }), kwh: (wattHours / 1000).toFixed(3), occupied };
    },
  };
}

function measure(
  room: number,
  time: number,
): { keys: number; wattHours: number; values: Values<typeof PROVED_DEMO_STREAM> } {
  const daylight = Math.sin(time / 9000);
  const temperature = 21 + 1.5 * daylight + 1.5 * Math.sin(room * 2.4) + Math.random() - 0.5;
  const keys = Math.random() < 0.4 ? 1 << Math.floor(Math.random() * DEMO_STREAM.fields.keys.width) : 0;
  const wattHours = Math.round(900 + 400 * daylight + 60 * (room % 7) + 300 * Math.random());
  const mode = temperature < 20 ? "heating" : temperature > 22 ? "cooling" : "idle";
  const occupied = Math.random() < 0.55 + 0.3 * daylight;
  return { keys, wattHours, values: { kwh: wattHours / 1000, temperature, mode, occupied } };
}

function asBits(bits: number): string {
  return Array.from({ length: DEMO_STREAM.fields.keys.width }, (_, bit) => (bits >> bit) & 1).join("");
}
