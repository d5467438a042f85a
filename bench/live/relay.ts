// Passes connections on to a server, and counts their bytes.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { pipeline } from "node:stream";
import { onRelease } from "../support/resources.js";
import { sumOf } from "../support/timing.js";

export interface Relay {
  url: string;
  /** So far, in both directions, without the headers of TCP. */
  bytes(): number;
}

export async function startRelay(target: string): Promise<Relay> {
  const { hostname: host, port } = new URL(target);
  const sockets: Socket[] = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket);
    pipeline(socket, connect({ host, port: Number(port), noDelay: true }), socket, () => {});
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onRelease(() => server.close());
  return {
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    bytes: () => sumOf(sockets.map(({ bytesRead, bytesWritten }) => bytesRead + bytesWritten)),
  };
}
