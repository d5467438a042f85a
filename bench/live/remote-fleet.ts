// A fleet whose connections are held by processes of their own.
import { fork } from "node:child_process";
import { once } from "node:events";
import { bundled } from "../support/paths.js";
import { killAtExit, onRelease } from "../support/resources.js";
import type { Login, Parcel } from "./connection.js";
import type { Order } from "./fleet-process.js";
import type { Script } from "./frames.js";

/** Each process also has a loopback address of its own, since one address has only about 28,000 ports. */
const CONNECTIONS_OF_PROCESS = 10_000;

export interface RemoteFleet {
  /**
   * Has each device send its scripts, which have one frame each and a chain each, and waits for every acknowledgement.
   * With `perSecond`, the devices take their turns at that rate. Resolves to the bytes that passed, in both directions.
   */
  send(scripts: Script[][], perSecond?: number): Promise<number>;
}

function startProcess(): (order: Order) => Promise<number> {
  const child = fork(bundled("fleet-process"), { serialization: "advanced", execArgv: [] });
  killAtExit(child);
  const died = (status: number | null) => {
    throw new Error(`a fleet's process ended with status ${status}`);
  };
  child.on("exit", died);
  onRelease(() => {
    child.off("exit", died).disconnect();
    return once(child, "exit");
  });
  return async (order) => {
    child.send(order);
    return (await once(child, "message"))[0];
  };
}

function shareOf<Item>(items: Item[], process: number): Item[] {
  return items.slice(process * CONNECTIONS_OF_PROCESS, (process + 1) * CONNECTIONS_OF_PROCESS);
}

function parcelOf(scripts: Script[]): Parcel {
  return {
    wire: Buffer.concat(scripts.map(({ wire }) => wire)),
    chains: scripts.length,
    next: scripts[0]?.nexts[0] ?? 0,
  };
}

/** A device that is undefined connects without logging in, as to the plain server. */
export async function connectRemoteFleet(url: string, devices: (Login | undefined)[]): Promise<RemoteFleet> {
  const processes = Array.from({ length: Math.ceil(devices.length / CONNECTIONS_OF_PROCESS) }, startProcess);
  const logins = devices.map((device) => device && { id: device.id, token: device.token });
  for (const [index, order] of processes.entries()) {
    const localAddress = index === 0 ? undefined : `127.0.0.${index + 1}`;
    await order({ type: "connect", url, localAddress, logins: shareOf(logins, index) });
  }
  return {
    async send(scripts, perSecond) {
      let bytes = 0;
      for (const [index, order] of processes.entries()) {
        bytes += await order({ type: "send", parcels: shareOf(scripts, index).map(parcelOf), perSecond });
      }
      return bytes;
    },
  };
}
