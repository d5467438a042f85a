import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "@blindsum/client";
import { startKeyholder } from "@blindsum/keyholder";
import { dialler } from "@blindsum/node";
import { generate } from "selfsigned";
import { expect, test } from "vitest";
import { checkDatabaseUrl } from "../../packages/server/src/database/postgres-url.js";
import { blindsum, jsonLines, launchServer } from "../support/command.js";
import { prepareKeyholder, STREAM } from "../support/system.js";

async function certificateFor(dir, name, altName) {
  const pems = await generate([{ name: "commonName", value: name }], {
    algorithm: "sha256",
    keyType: "ec",
    extensions: [{ name: "subjectAltName", altNames: [altName] }],
  });
  const [cert, key] = [join(dir, `${name}.crt`), join(dir, `${name}.key`)];
  writeFileSync(cert, pems.cert);
  writeFileSync(key, pems.private);
  return { cert, key, flags: ["--tls-cert", cert, "--tls-key", key, "--port", 0] };
}

test("every command works over TLS with --ca, and none trusts an unknown certificate", async () => {
  const { dir, keys, files } = await prepareKeyholder({ stream: { ...STREAM, minDevices: 1 } });
  const own = await certificateFor(dir, "own", { type: 7, ip: "127.0.0.1" });
  const keyholder = await launchServer(["keyholder", "--dir", keys, ...own.flags]);
  const link = ["aggregator", "--keyholder", keyholder.url, "--token-file", files.aggregatorToken, ...own.flags];
  const aggregator = await launchServer([...link, "--dir", join(dir, "sums"), "--ca", own.cert]);
  expect([keyholder.url, aggregator.url]).toEqual(Array(2).fill(expect.stringMatching(/^wss:/)));

  const commands = [
    ["send", "--aggregator", aggregator.url, "--invite-file", files.invite, "--dir", join(dir, "device")],
    ["flush", "--aggregator", aggregator.url, "--token-file", files.aggregatorToken],
    ["subscribe", "--keyholder", keyholder.url, "--token-file", files.subscriberToken, "--no-follow"],
  ];
  const input = '{"kwh":4.5}\n';
  for (const command of [...commands, [...link, "--dir", join(dir, "other")]]) {
    expect(await blindsum(command, { input })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^blindsum: no trusted TLS link.*--ca\n$/),
    });
  }
  let result;
  for (const command of commands) {
    result = await blindsum([...command, "--ca", own.cert], { input });
    expect(result.status, result.stderr).toBe(0);
  }
  expect(jsonLines(result.stdout)).toMatchObject([{ values: { kwh: { sum: 4.5 } } }]);
});

test("a trusted certificate for another name is refused, and so is a key that is not the certificate's", async () => {
  const { dir, keys, files } = await prepareKeyholder();
  const elsewhere = await certificateFor(dir, "elsewhere", { type: 2, value: "elsewhere.example" });
  const another = await certificateFor(dir, "another", { type: 7, ip: "127.0.0.1" });
  const mismatched = await blindsum([
    "keyholder",
    "--dir",
    keys,
    "--tls-cert",
    elsewhere.cert,
    "--tls-key",
    another.key,
  ]);
  expect(mismatched).toMatchObject({ status: 1, stderr: expect.stringMatching(/matching PEM pair\n$/) });

  const { url } = await launchServer(["keyholder", "--dir", keys, ...elsewhere.flags]);
  const result = await blindsum([
    "subscribe",
    "--keyholder",
    url,
    "--token-file",
    files.subscriberToken,
    "--ca",
    elsewhere.cert,
  ]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("ALTNAME") });
});

// Making a dialler checks its address and opens no connection, so nothing here leaves this machine.
const check = (url, options = {}) => dialler({ role: "aggregator", url }, options);

test("plain ws:// beyond loopback needs an explicit flag", async () => {
  for (const host of ["meter.example", "127.0.0.1.example", "localhost.example"]) {
    expect(() => check(`ws://${host}`)).toThrow(/`allowPlaintext`/);
    expect(check(`ws://${host}`, { allowPlaintext: true })).toBeTypeOf("function");
  }
  for (const url of ["wss://meter.example", "ws://localhost:1", "ws://127.8.0.1", "ws://[::1]:1"])
    expect(check(url)).toBeTypeOf("function");
  const { keys } = await prepareKeyholder();
  await expect(startKeyholder({ dir: keys, host: "0.0.0.0", port: 0 })).rejects.toMatchObject({
    code: "plaintext_refused",
  });
});

test.each(["ws://user:hunter2@127.0.0.1:1", "ws://127.0.0.1:1/?token=hunter2", "hunter2"])(
  "a secret in an address is refused without being repeated (%#)",
  async (url) => {
    const error = await connect({ url, dir: "never-made" }).catch((failure) => failure);
    expect(error).toMatchObject({ code: "bad_url", message: expect.not.stringContaining("hunter2") });
  },
);

test("a database beyond loopback needs verified TLS, or the same flag", () => {
  // This only reads the address; it opens no connection either.
  for (const url of [
    "postgres://db.example/a",
    "postgres://db.example/a?sslmode=no-verify",
    "postgres://localhost/a?host=db.example",
  ]) {
    expect(() => checkDatabaseUrl(url, false)).toThrow(/sslmode=verify-full/);
    expect(() => checkDatabaseUrl(url, true)).not.toThrow();
  }
  for (const url of [
    "postgres://db.example/a?sslmode=verify-full",
    "postgres://127.0.0.1/a",
    "postgres:///a?host=/run/postgresql",
  ]) {
    expect(() => checkDatabaseUrl(url, false)).not.toThrow();
  }
});
