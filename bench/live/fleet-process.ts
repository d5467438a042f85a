// Holds a fleet's connections, and sends what it is told to. Two large fleets would pass one process's limit on files.
import { setTimeout } from "node:timers/promises";
import { mapLimited, sumOf } from "../support/timing.js";
import { CONNECTING_AT_ONCE, Connection, connectDevice, type Login, type Parcel } from "./connection.js";

/** Without a rate. Large commits load the segments soonest. */
const SENDING_AT_ONCE = 2000;

export type Order =
  | { type: "connect"; url: string; localAddress: string | undefined; logins: (Login | undefined)[] }
  | { type: "send"; parcels: Parcel[]; perSecond: number | undefined };

let connections: Connection[] = [];

async function sendAtRate(parcels: Parcel[], perSecond: number): Promise<void> {
  const started = performance.now();
  const sending: Promise<void>[] = [];
  for (const [index, connection] of connections.entries()) {
    while (performance.now() < started + (index * 1000) / perSecond) await setTimeout(1);
    sending.push(connection.deliver(parcels[index]!));
  }
  await Promise.all(sending);
}

async function obey(order: Order): Promise<void> {
  if (order.type === "connect") {
    const { url, localAddress } = order;
    connections = await mapLimited(order.logins, CONNECTING_AT_ONCE, (login) =>
      login ? connectDevice(url, login, localAddress) : Connection.open(url, localAddress),
    );
  } else if (order.perSecond) await sendAtRate(order.parcels, order.perSecond);
  else await mapLimited(connections, SENDING_AT_ONCE, (connection, index) => connection.deliver(order.parcels[index]!));
}

const bytesSoFar = () => sumOf(connections.map(({ bytes }) => bytes));

process.on("message", async (order: Order) => {
  const before = bytesSoFar();
  await obey(order);
  process.send?.(bytesSoFar() - before);
});
process.on("disconnect", () => {
  for (const connection of connections) connection.close();
  process.exit(0);
});
