// Someone else has the aggregator's token, and reaches the keyholder between an offer and its release.
import { randomBytes } from "node:crypto";
import { cpSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { sha256, toHex } from "@blindsum/core/bytes";
import { Sqlite } from "@blindsum/server/sqlite";
import { describe, expect, test } from "vitest";
import { SQLITE_MIGRATIONS } from "../../packages/aggregator/src/store/dialects.js";
import { bothStores, sendEach } from "../../packages/aggregator/test/both-stores.js";
import { totalsOf } from "../faults/helpers.js";
import { sendFromEach, startSystem } from "../support/system.js";
import { interpose, LINK_HOP, playAggregator, WINDOW } from "./doubles.js";

async function startWatched(start) {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    return link.url;
  };
  const system = await start({ via });
  return { system, link };
}

/** A system whose first round is accepted, and whose releases are lost until `letThrough`. */
async function startBeforeRelease(start, beforeFlush = () => {}) {
  const { system, link } = await startWatched(start);
  await sendFromEach(await system.devices(3), { kwh: 2 });
  await beforeFlush(system);
  link.up = (message) => (message.type === "release" ? undefined : message);
  system.aggregator.flush().catch(() => {});
  const sent = (wanted) => link.sent.up.find(({ type }) => type === wanted);
  await expect.poll(() => sent("release")).toBeDefined();
  const letThrough = () => {
    link.up = (message) => message;
    link.cut();
  };
  return { system, offer: sent("offer"), release: sent("release"), letThrough };
}

describe.each(bothStores())("%s", (_name, start) => {
  test("a thief's Φ is refused, whatever it claims or offers, and the aggregator's next process releases", async () => {
    const { system, offer, release, letThrough } = await startBeforeRelease(start);
    const secret = randomBytes(32);
    for (const revision of [1, 3, 4]) {
      const { calls } = await playAggregator(system, undefined, revision);
      const [round] = (await calls.call({ type: "history", after: 0 }, "history")).rounds;
      const forged = { type: "release", round, phi: randomBytes(release.phi.length) };
      const { stream, entries } = offer;
      for (const [locked, shown] of [
        [{}, {}],
        [{ lock: sha256(secret) }, { secret }],
      ]) {
        // It has even the manifest.
        await calls.call({ type: "offer", stream, round, entries, ...locked }, "accepted");
        await expect(calls.call({ ...forged, ...shown }, "released")).rejects.toMatchObject({ code: "wrong_secret" });
      }
    }
    const closed = system.aggregator.close();
    letThrough();
    await closed;
    await system.startAggregator();
    expect(totalsOf(await system.settle())).toEqual([[3, 6]]);
  });
});

test("an aggregator restored from before a round was sealed can still release it", async () => {
  const paths = {};
  const { system, letThrough } = await startBeforeRelease(startSystem, async (system) => {
    Object.assign(paths, { sums: join(system.dir, "sums"), backup: join(system.dir, "backup") });
    await system.aggregator.close();
    cpSync(paths.sums, paths.backup, { recursive: true });
    await system.startAggregator();
  });
  await system.keyholder.close();
  letThrough();
  await system.aggregator.close();
  rmSync(paths.sums, { recursive: true });
  renameSync(paths.backup, paths.sums);

  // With no ledger to hand, it seals the same round again.
  await system.startAggregator();
  const flushed = system.aggregator.flush();
  await expect.poll(system.status).toMatchObject({ unreleased: { rounds: 1 } });
  await system.startKeyholder();
  await flushed;
  expect(totalsOf(await system.rounds())).toEqual([[3, 6]]);
});

test("a round that was offered with no lock, as before an upgrade, is released with any secret or none", async () => {
  const system = await startSystem();
  const player = await playAggregator(system);
  const devices = await player.devices(3);
  for (const shown of [{}, { secret: randomBytes(32) }]) {
    const segments = devices.map((device) => device.segment([{ kwh: 1 }]));
    const { round } = await player.offer(segments);
    await player.calls.call({ type: "release", round, phi: player.phiOf(segments), ...shown }, "released");
  }
  expect(await system.rounds()).toHaveLength(2);
});

test("each store, and each round, has a secret of its own", async () => {
  const { system, link } = await startWatched(startSystem);
  const player = await playAggregator(system);
  const keyOf = async (dir) => {
    await system.aggregator.close();
    const sqlite = new Sqlite(join(dir, "aggregator.db"), SQLITE_MIGRATIONS);
    const [key] = sqlite.one("SELECT hex(bytes) FROM release_key");
    sqlite.close();
    return key;
  };
  const three = await player.devices(3);
  for (const window of [WINDOW, WINDOW + 1]) await sendEach(system.aggregator, three, window);
  await system.settle();
  expect(new Set(link.sent.up.flatMap(({ secret }) => (secret ? toHex(secret) : []))).size).toBe(2);

  const first = await keyOf(join(system.dir, "sums"));
  await system.startAggregator({ dir: join(system.dir, "other") });
  expect(await keyOf(join(system.dir, "other"))).not.toBe(first);
});
