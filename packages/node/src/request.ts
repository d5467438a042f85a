// One HTTP request, under the same rules on proxies, certificates and plaintext as dialling. No redirect is followed.
import http, { type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import https from "node:https";
import { BlindsumError } from "@blindsum/core/errors";
import { agentFor, proxyFor } from "./proxy.js";
import { notReached, requireTlsBeyondLoopback } from "./reaching.js";
import type { DialOptions } from "./transport-options.js";

export interface RequestOptions extends DialOptions {
  /** What messages call the server, such as "the keyholder". */
  peer: string;
  method?: "GET" | "POST" | undefined;
  headers?: Record<string, string> | undefined;
  body?: string | Uint8Array | undefined;
  /** For the whole exchange. */
  timeoutMs?: number | undefined;
  /** Of the answer's body. A longer one is refused, unless `truncate` is set. */
  maxBytes?: number | undefined;
  truncate?: boolean | undefined;
  /** Takes each whole line of an answer with status 200. `body` is then what follows the last, and `maxBytes` is for one. */
  onLine?: ((line: Buffer) => Promise<void>) | undefined;
  signal?: AbortSignal | undefined;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

const TIMEOUT_MS = 30_000; // limit on totals: time for a receiver to answer -> tried again
const MAX_BYTES = 64 * 1024 * 1024;
/** Under the five seconds after which many servers close an idle connection. */
const KEEP_ALIVE = { keepAlive: true, timeout: 4000 };
const DIRECT = { http: new http.Agent(KEEP_ALIVE), https: new https.Agent(KEEP_ALIVE) };

/** Takes ws:// and wss:// for http:// and https://. The text is never repeated, in case it holds a secret. */
export function checkHttpUrl(address: string | URL, options: Pick<RequestOptions, "peer" | "allowPlaintext">): URL {
  const text = String(address).trim().replace(/^ws/i, "http");
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !["http:", "https:"].includes(url.protocol)) {
    throw new BlindsumError("bad_url", `${options.peer}'s address is not a URL; write it as https://HOST:PORT/PATH`);
  }
  if (url.username || url.password) {
    throw new BlindsumError("bad_url", `${options.peer}'s address has a user or password; remove it`);
  }
  requireTlsBeyondLoopback(url, options.allowPlaintext);
  proxyFor(url);
  return url;
}

/** Resolves whatever the status is. */
export async function request(address: string | URL, options: RequestOptions): Promise<Answer> {
  const url = checkHttpUrl(address, options);
  const { peer, signal, timeoutMs = TIMEOUT_MS } = options;
  signal?.throwIfAborted();
  const ending = new AbortController();
  const abort = (): void => ending.abort(signal?.reason);
  signal?.addEventListener("abort", abort);
  const timer = setTimeout(() => {
    const problem = `${peer} at ${url.origin} did not answer within ${timeoutMs / 1000} s`;
    ending.abort(new BlindsumError("timeout", `${problem}; try again`));
  }, timeoutMs);
  try {
    // A header that cannot be sent throws here, and is no outage.
    const answering = send(url, options, ending.signal);
    return await answering
      .then((response) => read(response, options))
      .catch((error) => {
        throw ending.signal.aborted ? ending.signal.reason : notReached(peer, url, error);
      });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}

function send(url: URL, { method, headers, body, ca }: RequestOptions, signal: AbortSignal): Promise<IncomingMessage> {
  const [client, direct] = url.protocol === "https:" ? [https, DIRECT.https] : [http, DIRECT.http];
  const outgoing = client.request(url, { method, headers, ca, signal, agent: agentFor(url, signal) ?? direct });
  return new Promise((resolve, reject) => {
    outgoing.on("response", resolve).on("error", reject);
    outgoing.on("close", () => reject(new Error("it gave no answer"))).end(body);
  });
}

async function read(response: IncomingMessage, options: RequestOptions): Promise<Answer> {
  const { peer, maxBytes = MAX_BYTES, truncate } = options;
  const chunks: Buffer[] = [];
  let length = 0;
  const onLine = response.statusCode === 200 ? options.onLine : undefined;
  for await (let chunk of response as AsyncIterable<Buffer>) {
    for (let end = chunk.indexOf("\n"); onLine && end >= 0; end = chunk.indexOf("\n")) {
      await onLine(Buffer.concat([...chunks.splice(0), chunk.subarray(0, end)]));
      [chunk, length] = [chunk.subarray(end + 1), 0];
    }
    chunks.push(chunk);
    length += chunk.length;
    if (length <= maxBytes) continue;
    if (truncate) break;
    throw new BlindsumError("frame_too_large", `${peer}'s answer is over ${maxBytes} bytes; ask for less`);
  }
  const body = Buffer.concat(chunks, Math.min(length, maxBytes));
  return { status: response.statusCode ?? 0, headers: response.headers, body };
}
