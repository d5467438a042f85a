// The keyholder is down, restored from an older copy, or replaced by a new one.
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { backupKeyholder } from "@blindsum/keyholder";
import { describe, expect, test } from "vitest";
import { bothStores, dial, hands } from "../../packages/aggregator/test/both-stores.js";
import { prepareKeyholder, STREAM, sendFromEach, startSystem, T0 } from "../support/system.js";
import { totalsOf } from "./helpers.js";

/** Starts the keyholder on another folder, and returns where its own is kept. */
async function swapFolder(system, other) {
  const kept = join(system.dir, "kept");
  await system.keyholder.close();
  renameSync(system.keys, `${kept}.new`);
  renameSync(other, system.keys);
  rmSync(kept, { recursive: true, force: true });
  renameSync(`${kept}.new`, kept);
  await system.startKeyholder();
  return kept;
}

describe.each(bothStores())("%s", (_name, start) => {
  test.each(["masked", "proved"])("a %s device that a restored keyholder lacks is refused by name", async (scheme) => {
    const system = await start({ stream: { ...STREAM, scheme, maxReadings: 1 } });
    const known = await system.devices(3);
    const backup = join(system.dir, "backup");
    await backupKeyholder({ dir: system.keys, target: backup });
    const [newer, [released]] = [await system.device(), await hands(system, 1)];
    await expect.poll(system.status).toMatchObject({ devices: 5 });
    const newest = await swapFolder(system, backup);

    await expect.poll(system.status).toMatchObject({ devices: 3, revoked: 0, unknown: 2 });
    await expect(sendFromEach([newer], { kwh: 1 })).rejects.toMatchObject({ code: "unknown_device" });
    expect((await dial(system.aggregator, released)).greeting).toMatchObject({
      code: "bad_token",
      message: expect.stringContaining("restored"),
    });
    const ids = [newer.id, released.id].sort();
    expect((await system.status()).devicesRefused).toEqual(ids.map((device) => ({ device, reason: "unknown_device" })));
    expect((await system.aggregator.fleet()).flatMap(({ id, unknown }) => (unknown ? id : []))).toEqual(ids);
    expect(await system.aggregator.fleet({ silentMs: 0 })).toHaveLength(3);
    await sendFromEach(known, { kwh: 1 }, T0);
    expect(totalsOf(await system.settle())).toEqual([[3, 3]]);

    await swapFolder(system, newest);
    await expect.poll(system.status).toMatchObject({ devices: 5, devicesRefused: [] });
    expect((await dial(system.aggregator, released)).greeting.type).toBe("welcome");
  });
});

test("status names why the link is down or wrong, and only a wrong one makes the aggregator unready", async () => {
  const system = await startSystem();
  const state = async () => {
    const { faults = [] } = await system.aggregator.status();
    const ready = await fetch(`${system.aggregator.url.replace("ws", "http")}/readyz`);
    return [faults.map(({ code }) => code), ready.status];
  };
  expect(await state()).toEqual([[], 200]);
  await system.keyholder.close();
  await expect.poll(state).toEqual([["keyholder_unreachable"], 200]);

  const other = await prepareKeyholder();
  const own = await swapFolder(system, other.keys);
  await expect.poll(state).toEqual([["bad_token"], 503]);
  await system.aggregator.reload({ token: other.tokens.aggregator });
  await expect.poll(state).toEqual([["wrong_keyholder"], 503]);

  await swapFolder(system, own);
  await system.aggregator.reload({ token: system.tokens.aggregator });
  await expect.poll(state).toEqual([[], 200]);
});
