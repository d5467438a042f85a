// A server's TLS certificate: checked before it is used, replaced while the server runs, and watched for its expiry.
import { createPrivateKey, X509Certificate } from "node:crypto";
import https from "node:https";
import { createSecureContext } from "node:tls";
import { BlindsumError, messageOf } from "@blindsum/core/errors";
import type { Certificate } from "@blindsum/node";
import { Gauge, type Registry } from "prom-client";

export interface TlsServer {
  server: https.Server;
  replaceCertificate(tls: Certificate): void;
}

export function createTlsServer(first: Certificate, metrics: Registry): TlsServer {
  let expiresAt = expiryOf(first);
  const server = https.createServer({ cert: first.cert, key: first.key });
  new Gauge({
    name: "blindsum_tls_certificate_expiry_timestamp_seconds",
    help: "When the certificate that new connections get expires",
    registers: [metrics],
    collect() {
      this.set(expiresAt / 1000);
    },
  });
  return {
    server,
    replaceCertificate(tls) {
      const next = expiryOf(tls);
      if (next <= Date.now() && expiresAt > Date.now()) {
        throw new BlindsumError(
          "bad_tls",
          `the new certificate expired at ${new Date(next).toISOString()}; give one that is still valid`,
        );
      }
      server.setSecureContext({ cert: tls.cert, key: tls.key });
      expiresAt = next;
    },
  };
}

/** Throws unless the pair can serve. */
function expiryOf(tls: Certificate): number {
  try {
    const { cert, key } = tls;
    if (!cert || !key) throw new Error("one is empty");
    createSecureContext({ cert, key });
    // OpenSSL takes a key of another type than the certificate's, and then fails every handshake.
    const leaf = new X509Certificate(cert);
    if (!leaf.checkPrivateKey(createPrivateKey(key))) throw new Error("the key is another certificate's");
    return Date.parse(leaf.validTo);
  } catch (error) {
    throw new BlindsumError(
      "bad_tls",
      `cannot use the certificate and key (${messageOf(error)}); give a matching PEM pair`,
    );
  }
}
