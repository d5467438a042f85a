import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { report } from "@blindsum/client";
import { backupKeyholder, revokeToken } from "@blindsum/keyholder";
import { lockFolder } from "@blindsum/node";
import { Sqlite, storedVersion } from "@blindsum/server/sqlite";
import { describe, expect, test } from "vitest";
import { filesIn, temporaryFolder } from "../support/folders.js";
import { MINUTE, T0 } from "../support/system.js";
import { copyOf } from "./stored.js";

test("all that release-1 stored opens whole, and carries on", async () => {
  const stored = copyOf("release-1");
  const keyholder = await stored.keyholder();
  const aggregator = await stored.aggregator(keyholder.url);
  for (const folder of ["student", "device-0", "device-1"]) await (await stored.device(aggregator.url, folder)).flush();
  const senders = [
    await stored.device(aggregator.url, "device-2"),
    await stored.device(aggregator.url, "half-enrolled"),
    await stored.device(aggregator.url, "newcomer", { invite: stored.text("invite.txt") }),
  ];
  for (const device of senders) {
    await device.send({ kwh: -1, keys: "100" }, { time: T0 + 4 * MINUTE });
    await device.flush();
  }
  const status = await aggregator.flush();
  expect(status.streams).toMatchObject(Array(2).fill({ openWindows: 0, setAside: [], lost: 0, skipped: 0 }));

  const rounds = await stored.rounds(keyholder.url);
  expect(rounds.map(({ values }) => values.kwh?.sum ?? values.b.xor)).toEqual([3, 30, 300, 3000, -3, "0110"]);
  expect(rounds[4].running).toMatchObject({
    kwh: { count: 15, sumExact: "3330.000", stddev: expect.closeTo(Math.sqrt(1_010_102 / 5 - 222 ** 2), 9) },
    keys: { count: 15, xor: "100" },
    phases: { sum: [12, 24] },
    on: { count: 12, true: 8 },
    mode: { counts: { a: 0, b: 12 } },
    load: { counts: [4, 8] },
    leak: { value: false },
    shut: { value: true },
  });
  const { stream, running } = rounds[4];
  const [whole] = await report({
    url: keyholder.url,
    token: stored.text("keys/subscriber.token"),
    stream,
    every: "1d",
  });
  expect(whole.values, "a report has the round from before the migration too").toMatchObject(running);
});

test("a command does not migrate a folder that an older keyholder is running on", async () => {
  const stored = copyOf("release-1");
  const unlock = await lockFolder(stored.at("keys"));
  const revoke = () => revokeToken({ dir: stored.at("keys"), name: "subscriber.token" });
  await expect(revoke()).rejects.toThrow(/stop the older keyholder first/);
  await backupKeyholder({ dir: stored.at("keys"), target: stored.at("copy") });
  expect(["keys", "copy"].map((dir) => storedVersion(stored.at(`${dir}/keyholder.db`)))).toEqual([1, 1]);
  unlock();
  expect(await revoke()).toMatchObject({ revoked: true });
});

describe("a newer format is refused, and left untouched:", () => {
  const NOWHERE = "ws://127.0.0.1:1";
  const inJson = (bytes) => Buffer.from(JSON.stringify({ ...JSON.parse(bytes), format: 999 }));
  const atByte = (offset) => (bytes) =>
    Buffer.concat([bytes.subarray(0, offset), Buffer.of(0, 0, 3, 231), bytes.subarray(offset + 4)]);
  const SQLITE_USER_VERSION_AT = 60;

  test.each([
    ["keys/keys.json", inJson, (stored) => stored.keyholder()],
    ["keys/keyholder.db", atByte(SQLITE_USER_VERSION_AT), (stored) => stored.keyholder()],
    ["sums/aggregator.db", atByte(SQLITE_USER_VERSION_AT), (stored) => stored.aggregator(NOWHERE)],
    ["device-0/device.json", inJson, (stored) => stored.device(NOWHERE, "device-0")],
    ["device-0/outbox", atByte(8), (stored) => stored.device(NOWHERE, "device-0")],
  ])("%s", async (path, advance, open) => {
    const stored = copyOf("release-1");
    writeFileSync(stored.at(path), advance(readFileSync(stored.at(path))));
    const before = filesIn(stored.at(""));
    await expect(open(stored)).rejects.toMatchObject({
      code: "newer_format",
      message: expect.stringMatching(/999.*upgrade/),
    });
    expect([...before].filter(([name, bytes]) => !readFileSync(stored.at(name)).equals(bytes))).toEqual([]);
  });
});

test("a database is migrated step by step, and a step that fails changes nothing", () => {
  const path = join(temporaryFolder(), "test.db");
  const steps = [
    "CREATE TABLE t (a); INSERT INTO t VALUES (1)",
    "ALTER TABLE t ADD b DEFAULT 2",
    "UPDATE t SET a = a + 10",
  ];
  new Sqlite(path, steps.slice(0, 1)).close();
  expect(() => new Sqlite(path, [...steps, "NOT SQL"])).toThrow(/cannot open/);
  for (const time of ["first", "second"]) {
    const database = new Sqlite(path, steps);
    expect(database.all("SELECT a, b FROM t"), time).toEqual([[11, 2]]);
    database.close();
  }
});

test("a damaged file is named, and its secrets are not repeated", async () => {
  const stored = copyOf("release-1");
  writeFileSync(stored.at("device-0/device.json"), '{"secret": hunter2');
  const error = await stored.device("ws://127.0.0.1:1", "device-0").catch((failure) => failure);
  expect(error).toMatchObject({ code: "damaged_file", message: expect.stringMatching(/device.json is damaged/) });
  expect(error.message).not.toContain("hunter2");
});
