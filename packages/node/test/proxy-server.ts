// An HTTP proxy that tunnels to ports of this machine, whatever host it is asked for.
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { onTestFinished, vi } from "vitest";

const VARIABLES = ["HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY", "ALL_PROXY"];

/** Sets these variables for this test, and unsets the other ones that name proxies. */
export function useProxyVariables(values) {
  for (const name of VARIABLES.flatMap((upper) => [upper, upper.toLowerCase()])) vi.stubEnv(name, values[name]);
  onTestFinished(() => vi.unstubAllEnvs());
}

/** Listens on a free port of loopback until the test ends. */
export async function listenForTest(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** `targets` lists each HOST:PORT that was asked for. While `refusal` is set, it answers with that status. */
export async function startProxy({ login } = {}) {
  const proxy = { targets: [], refusal: undefined };
  const server = createServer().on("connect", (request, socket) => {
    proxy.targets.push(request.url);
    const isKnown = !login || request.headers["proxy-authorization"] === `Basic ${btoa(login)}`;
    const refuse = (status) => socket.end(`HTTP/1.1 ${status} No\r\nContent-Length: 0\r\n\r\n`);
    if (proxy.refusal || !isKnown) return refuse(proxy.refusal ?? 407);
    const onward = connect(Number(request.url.split(":").at(-1)), "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 Connection established\r\n\r\n");
      pipeline(socket, onward, socket, () => {});
    }).on("error", () => refuse(502));
  });
  proxy.url = `http://127.0.0.1:${await listenForTest(server)}`;
  return proxy;
}
