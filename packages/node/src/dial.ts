// Opens WebSockets to either server, through a proxy where one is set.
import type { Socket } from "node:net";
import { BlindsumError } from "@blindsum/core/errors";
import { parseRevision, REVISION, REVISION_HEADER, REVISION_PARAMETER } from "@blindsum/core/light";
import { LIMITS } from "@blindsum/core/limits";
import type { Dial } from "@blindsum/core/wire";
import { WebSocket } from "ws";
import { agentFor, proxyFor } from "./proxy.js";
import { notReached, requireTlsBeyondLoopback } from "./reaching.js";
import { SocketChannel } from "./socket-channel.js";
import { wholeOption } from "./system.js";
import type { DialOptions } from "./transport-options.js";

interface Endpoint {
  role: "aggregator" | "keyholder";
  url: string;
  /** Added to the URL's own path, which a proxy may have given a prefix. */
  path?: string;
  text?: boolean;
  maxFrameBytes?: number;
}

export function dialler(endpoint: Endpoint, options: DialOptions): Dial {
  const url = checkUrl(endpoint, options.allowPlaintext === true);
  const heartbeatMs = wholeOption("heartbeatMs", options.heartbeatMs, LIMITS.heartbeatMs, 1);
  // A bad proxy is a mistake in the set-up, so it is refused now.
  proxyFor(url);

  const explain = (error: Error): BlindsumError =>
    error.message.endsWith("response: 404")
      ? new BlindsumError("wrong_address", `${url.origin} is not a blindsum ${endpoint.role}; check the address`)
      : notReached(`the ${endpoint.role}`, url, error);

  return () => {
    const closed = new AbortController();
    const agent = agentFor(url, closed.signal);
    const ws = new WebSocket(url, {
      ...(options.ca !== undefined && { ca: options.ca }),
      ...(agent && { agent }),
      perMessageDeflate: false,
      maxPayload: endpoint.maxFrameBytes ?? LIMITS.frameBytes,
      handshakeTimeout: LIMITS.authenticationMs,
    });
    const channel = new SocketChannel(ws, { text: endpoint.text ?? false, heartbeatMs }, explain);
    let socket: Socket;
    ws.once("upgrade", (response) => {
      socket = response.socket;
      channel.peerRevision = parseRevision(response.headers[REVISION_HEADER]);
    });
    if (agent) ws.once("close", () => closed.abort());
    ws.once("open", () => channel.opened(socket));
    return channel;
  };
}

function checkUrl({ role, url: text, path = "" }: Endpoint, allowPlaintext: boolean): URL {
  // The text is never repeated in a message, in case a secret was pasted into it.
  const url = URL.canParse(text) ? new URL(String(text).replace(/^http/i, "ws")) : undefined;
  if (!url || !["ws:", "wss:"].includes(url.protocol)) {
    throw new BlindsumError(
      "bad_url",
      `the ${role}'s address is not a URL; write it as wss://HOST:PORT or ws://HOST:PORT`,
    );
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new BlindsumError("bad_url", `the ${role}'s address has a password, query or fragment; remove it`);
  }
  requireTlsBeyondLoopback(url, allowPlaintext);
  if (!url.pathname.endsWith(path)) url.pathname = url.pathname.replace(/\/?$/, path);
  url.searchParams.set(REVISION_PARAMETER, String(REVISION));
  return url;
}
