import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { addToken, listTokens, revokeToken } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { startSystem } from "../support/system.js";
import { LINK_HOP, openSocket, playAggregator } from "./doubles.js";

const REFUSED = { code: "bad_token" };
const OTHER_TEXT = "another-token-of-enough-length";

test("an added token opens only its own door, until it is revoked, and is not stored", async () => {
  const system = await startSystem();
  const dir = system.keys;
  const subscriber = await addToken({ dir, name: "billing", stream: "meters" });
  const aggregator = await addToken({ dir, name: "node-2", role: "aggregator" });
  expect(await system.rounds({ token: subscriber })).toEqual([]);
  await playAggregator(system, aggregator);
  await expect(system.rounds({ token: aggregator })).rejects.toMatchObject(REFUSED);
  await expect(playAggregator(system, subscriber)).rejects.toMatchObject(REFUSED);
  for (const file of ["keyholder.db", "keyholder.db-wal"])
    expect(readFileSync(join(dir, file)).includes(subscriber)).toBe(false);

  await revokeToken({ dir, name: "billing" });
  const successor = await addToken({ dir, name: "billing" });
  await expect(system.rounds({ token: subscriber })).rejects.toThrow(/has been revoked/);
  expect(await system.rounds({ token: successor })).toEqual([]);
  expect((await listTokens({ dir })).map(({ name, stream, revoked }) => [name, stream, revoked])).toEqual([
    ["aggregator.token", undefined, false],
    ["subscriber.token", undefined, false],
    ["billing", "meters", true],
    ["node-2", undefined, false],
    ["billing", undefined, false],
  ]);
});

test("a revoked token's link ends", async () => {
  const system = await startSystem();
  const link = await openSocket(`${system.keyholder.url}/aggregator`, LINK_HOP);
  link.send({ type: "link", id: 1, protocol: 1, token: system.tokens.aggregator });
  expect((await link.next()).type).toBe("linked");
  await revokeToken({ dir: system.keys, name: "aggregator.token" });
  expect(await link.next()).toMatchObject({ type: "error", ...REFUSED });
  expect((await link.closed).reason).toBe("bad_token");
});

test("a file's token stays revoked across a restart, and new text in the file is a new token", async () => {
  const system = await startSystem();
  await revokeToken({ dir: system.keys, name: "subscriber.token" });
  await system.keyholder.close();
  await system.startKeyholder();
  await expect(system.rounds()).rejects.toMatchObject(REFUSED);

  writeFileSync(system.files.subscriberToken, "short");
  await expect(system.keyholder.reload({ tokens: true })).rejects.toMatchObject(REFUSED);
  writeFileSync(system.files.subscriberToken, OTHER_TEXT);
  await system.keyholder.reload({ tokens: true });
  expect(await system.rounds({ token: OTHER_TEXT })).toEqual([]);
  await expect(system.rounds()).rejects.toMatchObject(REFUSED);
});

test("revoking a file that was rewritten meanwhile also revokes the token in use", async () => {
  const system = await startSystem();
  writeFileSync(system.files.subscriberToken, OTHER_TEXT);
  await revokeToken({ dir: system.keys, name: "subscriber.token" });
  await expect(system.rounds()).rejects.toMatchObject(REFUSED);
});

test("a bad name, role or stream is refused, and an unknown name is not repeated", async () => {
  const { keys: dir, tokens } = await startSystem();
  await addToken({ dir, name: "taken" });
  for (const [options, code] of [
    [{ name: "taken" }, "token_exists"],
    [{ name: "subscriber.token" }, "token_exists"],
    [{ name: "two words" }, "bad_option"],
    [{ name: "a", role: "operator" }, "bad_option"],
    [{ name: "a", role: "aggregator", stream: "meters" }, "bad_option"],
    [{ name: "a", stream: "water" }, "unknown_stream"],
  ]) {
    await expect(addToken({ dir, ...options })).rejects.toMatchObject({ code });
  }
  const error = await revokeToken({ dir, name: tokens.subscriber }).catch((error) => error);
  expect([error.code, error.message.includes(tokens.subscriber)]).toEqual(["unknown_token", false]);
});
