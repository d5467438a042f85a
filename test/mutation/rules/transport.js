// The rules of certificates, proxies, copies and decoding.

// biome-ignore format: a table
export const TRANSPORT = [
  ["a certificate needs its own key", "server/certificate.ts", "!leaf.checkPrivateKey(createPrivateKey(key))", "false", "server/test/certificate.test.ts", "bad certificate"],
  ["an expired certificate replaces no valid one", "server/certificate.ts", "next <= Date.now() && expiresAt > Date.now()", "false", "server/test/certificate.test.ts", "bad certificate"],
  ["a copy is private", "server/copy-database.ts", '"wx", 0o600', '"wx", 0o644', "server/test/copy-database.test.ts", "only its owner"],
  ["a copy replaces nothing", "server/copy-database.ts", "await link(draft, target);", "await rename(draft, target);", "server/test/copy-database.test.ts", "never overwritten"],
  ["TLS in a tunnel checks the server's name", "node/proxy.ts", "socket, host, servername", 'socket, host: "127.0.0.1", servername', "node/test/proxy.test.ts", "checks the server's certificate"],
  ["a proxy's password is not shown", "node/proxy.ts", "proxy.origin} ", "proxy.href} ", "node/test/proxy.test.ts", "never shows its password"],
  ["a request needs TLS beyond loopback", "node/request.ts", "requireTlsBeyondLoopback(url, options.allowPlaintext);", "", "node/test/proxy.test.ts", "plaintext is still refused"],
  ["a shortcut takes only a whole frame", "core/wire/shortcuts.ts", " && this.#at === this.#frame.length", "", "core/test/shortcuts.test.ts", "any one byte"],
];
