// What dialling and HTTP requests share: the rule on plaintext, and the words for a server that is not reached.
import { isIPv4 } from "node:net";
import { BlindsumError, messageOf } from "@blindsum/core/errors";

const TLS_FAILURE = /CERT|SSL|TLS|EPROTO|UNABLE_TO|SELF_SIGNED/;

/** Of "ws" and "wss", or "http" and "https", the first. */
const plainSchemeOf = (url: URL): string => (url.protocol.startsWith("ws") ? "ws" : "http");

export function isLoopback(host: string): boolean {
  return ["localhost", "::1", "[::1]"].includes(host) || (isIPv4(host) && host.startsWith("127."));
}

export function requireTlsBeyondLoopback(url: URL, allowPlaintext: boolean | undefined): void {
  const plain = plainSchemeOf(url);
  if (url.protocol !== `${plain}:` || isLoopback(url.hostname) || allowPlaintext === true) return;
  throw new BlindsumError(
    "plaintext_refused",
    `${url.origin} is beyond this machine and has no TLS; use ${plain}s://, or \`allowPlaintext\` on a network you trust`,
  );
}

/** `peer` is such as "the keyholder". Only the origin is named, since the rest of a URL may be a secret. */
export function notReached(peer: string, url: URL, error: NodeJS.ErrnoException): BlindsumError {
  if (error instanceof BlindsumError) return error;
  const [where, plain] = [`${peer} at ${url.origin}`, plainSchemeOf(url)];
  if (TLS_FAILURE.test(error.code ?? "")) {
    const remedy = `check that it serves ${plain}s://, and give its authority's certificate with \`ca\``;
    return new BlindsumError("tls_failed", `no trusted TLS link to ${where} (${error.code}); ${remedy}`);
  }
  const remedy = `check the address, ${plain}:// or ${plain}s://, and that it is running`;
  return new BlindsumError("unreachable", `cannot reach ${where} (${error.code ?? messageOf(error)}); ${remedy}`);
}
