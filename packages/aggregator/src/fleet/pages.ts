// Gathers the pages of the fleet, from this process or over the wire.
import { wholeOption } from "@blindsum/node";
import type { FleetDevice, FleetPage } from "./fleet.js";

export interface FleetOptions {
  /** Only the devices that have sent no reading for so long, and are not revoked, unknown or of a retired stream. */
  silentMs?: number | undefined;
}

export async function wholeFleet(
  options: FleetOptions,
  pageAfter: (id: string, silentMs: number | undefined) => Promise<FleetPage>,
): Promise<FleetDevice[]> {
  const silentMs = options.silentMs === undefined ? undefined : wholeOption("silentMs", options.silentMs, 0);
  const all: FleetDevice[] = [];
  for (let after: string | undefined = ""; after !== undefined; ) {
    const { devices, next }: FleetPage = await pageAfter(after, silentMs);
    all.push(...devices);
    after = next;
  }
  return all;
}
