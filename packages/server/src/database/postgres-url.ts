// Checks the database's address, and bridges what libpq reads in one and node-postgres does not.

import type { ConnectionOptions } from "node:tls";
import { BlindsumError, messageOf } from "@blindsum/core/errors";
import { isLoopback } from "@blindsum/node";
import pg from "pg";

/** Returns the address to give the driver. */
export function checkDatabaseUrl(url: string, allowPlaintext: boolean): string {
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new BlindsumError("bad_url", "the database's address must look like postgres://USER@HOST/DATABASE");
  }
  // Parts of such a password would be taken for the port and the database, and be named in errors.
  if (/\/\/.*[/?#].*@/.test(url)) {
    throw new BlindsumError(
      "bad_url",
      "the database's address has an @ after its host; in a password, write / as %2F, ? as %3F, # as %23 and @ as %40",
    );
  }
  const [, hosts = ""] = /\/\/(?:.*@)?([^/?#]*)/.exec(url) ?? [];
  if (hosts.includes(",")) throw severalHosts();
  const address = withSystemRoots(url);
  const { host, ssl } = settingsOf(address);
  // A socket's folder may have a comma in its name.
  if (host.includes(host.startsWith("/") ? ",/" : ",")) throw severalHosts();

  // Single devices' sums cross this link, and a keyholder that saw them could decrypt them.
  const verified = Boolean(ssl) && (ssl as unknown as ConnectionOptions).rejectUnauthorized !== false;
  if (!verified && !isLoopback(host) && !host.startsWith("/") && !allowPlaintext) {
    throw new BlindsumError(
      "plaintext_refused",
      "the database is beyond this machine and has no verified TLS; add ?sslmode=verify-full, or `allowPlaintext` on a network you trust",
    );
  }
  return address;
}

function severalHosts(): BlindsumError {
  return new BlindsumError(
    "bad_url",
    "the database's address lists several hosts, and the driver can use only one; give one name that leads to the primary, such as its DNS name or a proxy's",
  );
}

/**
 * To libpq, sslrootcert=system means the usual authorities, and demands verify-full, since anyone can get a certificate
 * from those. The driver would look for a file of that name; given none, it uses the authorities that Node.js trusts.
 */
function withSystemRoots(url: string): string {
  const [, base, query] = /^([^?]*)\??([^#]*)/.exec(url) ?? [];
  const parameters = new URLSearchParams(query);
  if (parameters.getAll("sslrootcert").at(-1) !== "system") return url;
  if (parameters.getAll("sslmode").some((mode) => mode !== "verify-full")) {
    throw new BlindsumError(
      "bad_url",
      "sslrootcert=system is safe only with sslmode=verify-full; set that, or name your own authority's file in sslrootcert",
    );
  }
  parameters.delete("sslrootcert");
  parameters.set("sslmode", "verify-full");
  return `${base}?${parameters}`;
}

/** The driver's own reading of the address and of the PG variables. No connection is opened. */
function settingsOf(connectionString: string): pg.Client {
  try {
    return new pg.Client({ connectionString });
  } catch (error) {
    throw new BlindsumError("bad_url", `cannot use the database's address (${messageOf(error)}); correct it`);
  }
}
