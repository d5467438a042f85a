// Reaches a server through the proxy that HTTPS_PROXY or HTTP_PROXY names. The proxy only ever gets a CONNECT, so TLS
// runs from end to end. No message repeats the variable, which may hold a password.
import { EventEmitter } from "node:events";
import { Agent, type ClientRequest } from "node:http";
import { createRequire } from "node:module";
import { isIP, type Socket } from "node:net";
import { Duplex, PassThrough, pipeline } from "node:stream";
import { type ConnectionOptions, connect as connectTls } from "node:tls";
import { BlindsumError } from "@blindsum/core/errors";
import { isLoopback } from "./reaching.js";

/** The scheme whose variable applies. Plain MQTT has none. */
const HTTP_SCHEMES: Record<string, "http" | "https" | undefined> = {
  "http:": "http",
  "ws:": "http",
  "https:": "https",
  "wss:": "https",
  "mqtts:": "https",
};
/** In NO_PROXY, this lifts the rule that loopback is never proxied. Chromium spells it so. */
const PROXY_LOOPBACK = "<-loopback>";
/** Less than any caller's own time-out, so that a silent proxy gets the blame. */
const TUNNEL_MS = 8000; // limit on connections: time for a proxy to open a tunnel -> `proxy_failed`

const variable = (name: string): string => process.env[name.toLowerCase()] || process.env[name] || "";
const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "");
const isSecure = (url: URL): boolean => HTTP_SCHEMES[url.protocol] === "https";
const portOf = (url: URL): number => Number(url.port) || (url.protocol === "mqtts:" ? 8883 : isSecure(url) ? 443 : 80);
const variableFor = (url: URL): string => (isSecure(url) ? "HTTPS_PROXY" : "HTTP_PROXY");

/** Throws `bad_url` if the variable that applies is not the address of an HTTP proxy. */
export function proxyFor(url: URL): URL | undefined {
  const scheme = HTTP_SCHEMES[url.protocol];
  const text = scheme && variable(variableFor(url)).trim();
  if (!text || (isLoopback(url.hostname) && !variable("NO_PROXY").includes(PROXY_LOOPBACK))) return undefined;
  const library: { getProxyForUrl(url: string): string } = createRequire(import.meta.url)("proxy-from-env");
  if (!library.getProxyForUrl(`${scheme}://${url.hostname}:${portOf(url)}`)) return undefined;
  // The library would take a bare HOST:PORT to speak TLS, which curl does not.
  const proxy = parseProxy(text.includes("://") ? text : `http://${text}`);
  if (proxy) return proxy;
  throw new BlindsumError(
    "bad_url",
    `${variableFor(url)} is not the address of an HTTP proxy; write it as http://HOST:PORT or ` +
      "http://USER:PASSWORD@HOST:PORT, with any punctuation in the password percent-encoded",
  );
}

function parseProxy(text: string): URL | undefined {
  try {
    const proxy = new URL(text);
    loginOf(proxy);
    // A slash in a password would put its start where the host belongs, and messages show the host.
    const isBare = proxy.pathname === "/" && !proxy.search && !proxy.hash;
    return isBare && ["http:", "https:"].includes(proxy.protocol) ? proxy : undefined;
  } catch {
    return undefined;
  }
}

function loginOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  const login = Buffer.from(decodeURIComponent(`${username}:${password}`)).toString("base64");
  return { "Proxy-Authorization": `Basic ${login}` };
}

/**
 * The library's agent is used for its CONNECT alone. As an agent, it passes a proxy's refusal off as the server's
 * answer, and checks the certificate of a server that has an IP address against the name of the proxy.
 */
async function openTunnel(proxy: URL, url: URL, signal: AbortSignal | undefined): Promise<Socket> {
  const failure = (problem: string, remedy: string): BlindsumError =>
    new BlindsumError("proxy_failed", `the proxy at ${proxy.origin} ${problem}; ${remedy}`);
  const [target, name] = [`${url.hostname}:${portOf(url)}`, variableFor(url)];
  const { HttpsProxyAgent } = await import("https-proxy-agent");
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const timer = setTimeout(end, signal?.aborted ? 0 : TUNNEL_MS);
  signal?.addEventListener("abort", end);

  let status = 0;
  const events = new EventEmitter().once("proxyConnect", (answer) => (status = answer.statusCode));
  const agent = new HttpsProxyAgent(proxy.origin, { headers: loginOf(proxy), signal: ending.signal });
  let socket: Socket;
  try {
    socket = await agent.connect(events as ClientRequest, {
      host: hostOf(url),
      port: portOf(url),
      secureEndpoint: false,
    });
  } catch (error) {
    const cause = ending.signal.aborted ? "no answer" : ((error as NodeJS.ErrnoException).code ?? "no answer in HTTP");
    end();
    throw failure(`gave no tunnel to ${target} (${cause})`, `check ${name}, or list ${url.hostname} in NO_PROXY`);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", end);
  }
  if (status === 200) return socket;
  if (status === 401 || status === 407) {
    throw failure(`wants another user or password (status ${status})`, `give them in ${name}`);
  }
  throw failure(
    `gave no tunnel to ${target} (status ${status})`,
    `check that the server is running and that the proxy allows CONNECT to it, or list ${url.hostname} in NO_PROXY`,
  );
}

/** For requests to `url`, if a proxy applies. Their TLS options reach the server. `signal` ends a tunnel not yet open. */
export function agentFor(url: URL, signal?: AbortSignal): Agent | undefined {
  const proxy = proxyFor(url);
  if (!proxy) return undefined;
  const host = hostOf(url);
  const connect = async ({ path: _, ...tls }: ConnectionOptions): Promise<Socket> => {
    const socket = await openTunnel(proxy, url, signal);
    return isSecure(url) ? connectTls({ ...tls, socket, host, servername: isIP(host) ? "" : host }) : socket;
  };
  return Object.assign(new Agent(), {
    protocol: isSecure(url) ? "https:" : "http:",
    defaultPort: isSecure(url) ? 443 : 80,
    createConnection(options: ConnectionOptions, done: (error: unknown, socket?: Socket) => void): undefined {
      connect(options).then((socket) => done(null, socket), done);
    },
  });
}

/** The bare tunnel, if a proxy applies, for a caller that needs its stream at once. A failure is its "error". */
export function tunnelTo(url: URL): Duplex | undefined {
  const proxy = proxyFor(url);
  if (!proxy) return undefined;
  const [writable, readable] = [new PassThrough(), new PassThrough()];
  const tunnel = Duplex.from({ writable, readable });
  const closed = new AbortController();
  tunnel.once("close", () => closed.abort());
  openTunnel(proxy, url, closed.signal).then(
    (socket) => pipeline(writable, socket, readable, () => {}),
    (error) => tunnel.destroy(error),
  );
  return tunnel;
}
