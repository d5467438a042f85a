import { randomBytes } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { backupAggregator, listFleet, startAggregator } from "@blindsum/aggregator";
import { LIMITS } from "@blindsum/core/limits";
import { revokeDevice } from "@blindsum/keyholder";
import { describe, expect, onTestFinished, test } from "vitest";
import { metricsOf } from "../../../test/operations/servers.js";
import { interpose, LINK_HOP, WINDOW } from "../../../test/protocol/doubles.js";
import { blindsum } from "../../../test/support/command.js";
import { startSystem } from "../../../test/support/system.js";
import { bothStores, dial, hands, sendEach, sendOne } from "./both-stores.js";

const DAY = 86_400_000;
const NAME = "=1+1 \u0000\u001b[2J'😀";
const byId = (devices) => Object.fromEntries(devices.map((device) => [device.id, device]));

describe.each(bothStores())("%s", (_name, start) => {
  test("every node lists who was seen, and calls silent those that send nothing, connected or not", async () => {
    const system = await start();
    const [sending, mute, gone, unseen, revoked] = await hands(system, 5);
    await revokeDevice({ dir: system.keys, device: revoked.id });
    const link = { keyholder: system.keyholder.url, token: system.tokens.aggregator };
    const asked = system.database
      ? await startAggregator({ ...link, database: system.database, port: 0 })
      : system.aggregator;
    onTestFinished(() => asked.close());
    const fleet = async (options) => byId(await listFleet({ url: asked.url, token: link.token, ...options }));

    const began = Date.now();
    await sendOne(system.aggregator, sending, WINDOW);
    await sendOne(system.aggregator, gone, WINDOW + 1);
    mute.hello.now = Date.now() - DAY;
    (await dial(system.aggregator, mute)).send({ type: "name", name: NAME });
    await expect.poll(fleet).toMatchObject({
      [sending.id]: {
        stream: "meters",
        name: null,
        group: null,
        connected: false,
        held: 1,
        lastReading: expect.any(String),
      },
      [gone.id]: { connected: false, lastReading: expect.any(String) },
      [mute.id]: { name: NAME, connected: true, lastReading: null, held: 0 },
      [unseen.id]: { lastSeen: null, clockSkewMs: null, connected: false, blocked: false, revoked: false },
      [revoked.id]: { revoked: true },
    });
    const seen = (await fleet())[mute.id];
    expect(Math.abs(Date.parse(seen.lastSeen) - began)).toBeLessThan(60_000);
    expect(Math.abs(seen.clockSkewMs + DAY)).toBeLessThan(60_000);

    await system.query(`UPDATE sightings SET reading_at = reading_at - ${3 * DAY} WHERE device = '${gone.id}'`);
    expect(Object.keys(await fleet({ silentMs: DAY }))).toEqual([mute.id, gone.id, unseen.id].sort());
    expect(await metricsOf(asked)).toMatchObject({ 'silent_devices{for="1d"}': 3, 'silent_devices{for="7d"}': 2 });

    await system.aggregator.close();
    if (!system.database) await system.startAggregator();
    expect((await fleet())[mute.id]).toMatchObject({ name: NAME, connected: false });
  });

  test("a fleet with the longest names comes in pages that each fit a frame", async () => {
    const system = await start();
    const name = JSON.stringify("\u0001".repeat(LIMITS.deviceName));
    const ids = Array.from({ length: 2500 }, () => `('${randomBytes(32).toString("hex")}')`);
    await system.query(
      `WITH made (id) AS (VALUES ${ids}) INSERT INTO devices (id, stream, token_hash, revoked) SELECT id, digest, substr(public_key, 1, 32), 0 FROM made, streams`,
    );
    await system.query(`INSERT INTO sightings (device, seen_at, name) SELECT id, 0, '${name}' FROM devices`);
    const listed = await listFleet({ url: system.aggregator.url, token: system.tokens.aggregator });
    expect(listed.map(({ id }) => `('${id}')`)).toEqual(ids.sort());
    await expect(listFleet({ url: system.aggregator.url, token: "wrong" })).rejects.toMatchObject({
      code: "bad_token",
    });
  });
});

test("the command keeps a name as text, in a table and in a spreadsheet", async () => {
  const system = await startSystem();
  const [hand] = await hands(system, 1);
  hand.hello.now -= DAY;
  const socket = await dial(system.aggregator, hand);
  socket.send({ type: "name", name: NAME });
  await socket.ask({ type: "count" });
  const flags = ["fleet", "--aggregator", system.aggregator.url, "--token-file", system.files.aggregatorToken];
  const [table, csv] = await Promise.all(
    ["table", "csv"].map((format) => blindsum([...flags, "--silent", "1d", "--format", format])),
  );
  expect(table.stdout).toMatch(/=1\+1 \\u0000\\u001b\[2J'😀 +meters +connected +\S+Z +never +-864\d\ds\n$/);
  expect(csv.stdout).toMatch(/,meters,"?'=1\+1 .*,true,-864\d+,0,/);
  expect(table.stdout + csv.stdout).not.toContain("\u001b");
});

test("tokens are replaced while devices stay connected, and bad ones change nothing", async () => {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    return link.url;
  };
  const [operatorToken, token, newOperatorToken] = ["a", "b", "c"].map((letter) => letter.repeat(22));
  const system = await startSystem({ via, aggregator: { operatorToken } });
  const [hand] = await hands(system, 1);
  const socket = await dial(system.aggregator, hand);
  const ask = (withToken) => listFleet({ url: system.aggregator.url, token: withToken });

  await expect(system.aggregator.reload({ operatorToken: newOperatorToken, token: " " })).rejects.toThrow(
    "needs a token",
  );
  expect(await ask(operatorToken)).toHaveLength(1);
  await system.aggregator.reload({ token, operatorToken: newOperatorToken });
  await expect(ask(operatorToken)).rejects.toMatchObject({ code: "bad_token" });
  expect(await ask(newOperatorToken)).toHaveLength(1);

  link.cut();
  await expect.poll(() => link.sent.up.findLast(({ type }) => type === "link").token).toBe(token);
  expect(await socket.ask(hand.segment([{ kwh: 1 }]).frame)).toMatchObject({ type: "ack" });
});

test("a backup of a running aggregator releases what that had, and overwrites nothing", async () => {
  const system = await startSystem();
  await sendEach(system.aggregator, await hands(system, 3), WINDOW, 2);
  const [dir, target, other] = ["sums", "copy", "other"].map((name) => join(system.dir, name));
  await backupAggregator({ dir, target });
  expect(readdirSync(target)).toEqual(["aggregator.db"]);
  for (const taken of [target, system.keys, system.files.invite])
    await expect(backupAggregator({ dir, target: taken })).rejects.toMatchObject({ code: "bad_folder" });
  await expect(backupAggregator({ dir: system.keys, target: other })).rejects.toThrow("not an aggregator's folder");
  expect(existsSync(other)).toBe(false);

  await system.aggregator.close();
  await system.startAggregator({ dir: target });
  expect(await system.settle()).toMatchObject([{ values: { kwh: { sum: 6 } } }]);
});
