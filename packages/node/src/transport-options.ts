// An entry of its own, so that the client's published types need neither those of ws nor those of Node.

interface TransportOptions {
  /** Permits ws:// beyond loopback, for instance behind a proxy that ends TLS. */
  allowPlaintext?: boolean | undefined;
  /** How often to ping. A link that is silent for two periods is dropped. 15,000 unless given. */
  heartbeatMs?: number | undefined;
}

export interface DialOptions extends TransportOptions {
  /** PEM certificates to trust in place of the system's. */
  ca?: string | undefined;
}

export interface ListenOptions extends TransportOptions {
  /** 127.0.0.1 unless given. */
  host?: string | undefined;
  /** 0 takes a free one. */
  port?: number | undefined;
  tls?: Certificate | undefined;
}

/** A certificate chain and its key, in PEM. */
export interface Certificate {
  cert: string;
  key: string;
}
