import { join } from "node:path";
import { toHex } from "@blindsum/core/bytes";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../../../test/support/folders.js";
import { lockChains, saveChains } from "../src/store/chains.js";
import * as directory from "../src/store/directory.js";
import { noteReleased, raiseHorizons, storedHorizons } from "../src/store/horizons.js";
import { listWindowsFrom } from "../src/store/open-windows.js";
import * as rounds from "../src/store/rounds.js";
import * as segments from "../src/store/segments.js";
import { openSqlite } from "../src/store/sqlite.js";
import { devicesSetAsideOf, membersOf, setAsideOf, unreleasedOf } from "../src/store/summaries.js";
import { writeOff, writeOffsOf } from "../src/store/write-offs.js";
import { openStore, sharedPostgres } from "./postgres-helpers.js";
import {
  chainId,
  cursorOf,
  deviceId,
  foldInto,
  lockWindow,
  ownersOf,
  sealWindow,
  stream,
  WRITER,
} from "./store-samples.js";

const postgres = sharedPostgres();
const STORES = {
  async SQLite() {
    const database = openSqlite(join(temporaryFolder(), "aggregator.db"), Date.now);
    onTestFinished(() => database.close());
    return database;
  },
  PostgreSQL: async () => openStore(await postgres.createDatabase()),
};

describe.each(Object.keys(STORES))("%s", (name) => {
  let database;
  beforeEach(async () => {
    database = await STORES[name]();
  });
  const write = (query, ...args) => database.transaction((sql) => query(sql, ...args));
  const read = (query, ...args) => database.read((sql) => query(sql, ...args));
  const chainOf = async (device, writer = WRITER) =>
    (await write(lockChains, ownersOf([device]), writer)).get(chainId(device));
  const openIds = async (window) => (await write(lockWindow, window)).map(({ id }) => id);
  const openWindows = (first = -10) => read(listWindowsFrom, [stream.digest], first);
  const pending = (limits, refused = []) =>
    read(rounds.pendingRounds, refused, { rounds: 10, segments: 100, phiBytes: 100, ...limits });
  const pendingSeqs = async (limits) => (await pending(limits)).map(({ seq }) => seq);

  test("a transaction that throws leaves nothing, and the next one works", async () => {
    const failing = database.transaction(async (sql) => {
      await foldInto(sql, ["a"]);
      throw new Error("given up");
    });
    await expect(failing).rejects.toThrow("given up");
    expect(await openWindows()).toEqual([]);
    await write(foldInto, ["a"]);
    expect(await cursorOf(database, "a")).toBe(1);
  });

  test.each(["last", "not last"])("a refused insert fails its whole transaction when it is %s", async (place) => {
    const failing = database.transaction(async (sql) => {
      await foldInto(sql, ["a"]);
      await sql.insert("chains", { id: "text", device: "text" }, [["ownerless", null]], "");
      if (place !== "last") await sql.now();
    });
    await expect(failing).rejects.toThrow(/not.null/i);
    expect(await cursorOf(database, "a")).toBe(0);
  });

  test("transactions on the same chains lose no update, whatever order they name them in", async () => {
    const orders = Array.from({ length: 20 }, (_, index) => (index % 2 ? ["a", "b", "c"] : ["c", "b", "a"]));
    await Promise.all(orders.map((order) => write(foldInto, order)));
    expect(await openWindows()).toMatchObject([{ devices: 3, segments: 3, readings: 60 }]);
  });

  test("a chain keeps its owner, large numbers and skipped ranges", async () => {
    const state = { cursor: Number.MAX_SAFE_INTEGER, lost: 2 ** 32, skip: [[5, 9]] };
    await write(saveChains, [{ ...(await chainOf("a")), ...state }], WRITER);
    const claimed = await write(lockChains, new Map([[chainId("a"), deviceId("b")]]), WRITER);
    expect(claimed.get(chainId("a"))).toMatchObject({ device: deviceId("a"), ...state });
  });

  test.each([0x00, 0x5c, 0xff])("a sum of bytes %i comes back as it was", async (byte) => {
    await write(foldInto, ["a"], { byte, window: -3 });
    const { tail } = await chainOf("a");
    expect(tail).toMatchObject({ window: -3, from: 0, to: 1 });
    expect(new Set(new Uint8Array(tail.sum.slice().buffer))).toEqual(new Set([byte]));
  });

  test("a segment grows only for its writer, and only until it is sealed", async () => {
    await write(foldInto, ["a"]);
    await write(foldInto, ["a"]);
    expect((await chainOf("a")).tail).toMatchObject({ from: 0, to: 2 });
    expect((await chainOf("a", "another")).tail).toBeUndefined();
    await write(sealWindow, 7);
    await write(foldInto, ["a"]);
    expect(await write(lockWindow, 7)).toMatchObject([
      { chain: chainId("a"), window: 7, from: 2, to: 3, check: "01".repeat(8) },
    ]);
  });

  test("open windows are counted in order, with their first and last arrival", async () => {
    await write(foldInto, ["a", "b"], { window: 10, at: 100 });
    await write(foldInto, ["a"], { window: 10, at: 300 });
    await write(foldInto, ["a"], { window: 9, at: 400 });
    expect(await openWindows()).toMatchObject([
      { window: 9, devices: 1, segments: 1, readings: 1, firstArrival: 400, lastArrival: 400 },
      { window: 10, devices: 2, segments: 2, readings: 3, firstArrival: 100, lastArrival: 300 },
    ]);
    expect(await openWindows(10)).toMatchObject([{ window: 10, checks: expect.stringMatching(/^[0-9a-f]{32}$/) }]);
  });

  test("pending rounds come oldest first, within their limits, and without Φ", async () => {
    const seqs = [];
    for (const window of [1, 2, 3]) {
      await write(foldInto, ["a", "b"], { window });
      seqs.push(await write(sealWindow, window));
    }
    expect(await pendingSeqs()).toEqual(seqs);
    expect(await pendingSeqs({ rounds: 2 })).toEqual(seqs.slice(0, 2));
    expect(await pendingSeqs({ segments: 1 })).toEqual(seqs.slice(0, 1));
    expect(await pendingSeqs({ phiBytes: 2 })).toEqual(seqs.slice(0, 2));
    expect(await pending({}, [stream.digest])).toEqual([]);
    expect((await pending())[0]).not.toHaveProperty("phi");
    const oldest = Math.min(...(await read(segments.segmentsOfRounds, [seqs[0]])).map(({ id }) => id));
    expect([await read(rounds.isAnyPending, [], oldest - 1), await read(rounds.isAnyPending, [], oldest)]).toEqual([
      false,
      true,
    ]);
    expect(await read(unreleasedOf, [stream.digest])).toEqual({ rounds: 3, readings: 6, oldestSealedAt: 5001 });
  });

  test("a round is accepted or dissolved, never both", async () => {
    for (let window = 1; window <= 10; window++) {
      await write(foldInto, ["a"], { window });
      const seq = await write(sealWindow, window);
      const accept = async () => (await write(rounds.markAccepted, [seq])).has(seq);
      const dissolve = () => write(rounds.dissolveIfSealed, seq);
      const won = await Promise.all(window % 2 ? [accept(), dissolve()] : [dissolve(), accept()]);
      expect(won.sort()).toEqual([false, true]);
    }
  });

  test("a released round goes with its segments, its cursors stay, and its seq is not used again", async () => {
    await write(foldInto, ["a", "b"]);
    const seq = await write(sealWindow, 7);
    expect(toHex((await write(rounds.markAccepted, [seq])).get(seq))).toBe("07");
    await write(rounds.markReleased, [seq]);
    expect([await pendingSeqs(), await read(rounds.releasedRounds)]).toEqual([[], [seq]]);
    expect([await write(rounds.deleteReleased, [seq], 1), await write(rounds.deleteReleased, [seq], 1)]).toEqual([
      false,
      true,
    ]);
    expect(await database.read((sql) => sql.all("SELECT seq FROM rounds"))).toEqual([]);
    expect(await read(segments.segmentsOfRounds, [seq])).toEqual([]);
    expect(await read(rounds.isAnyPending, [], Number.MAX_SAFE_INTEGER)).toBe(false);
    expect(await cursorOf(database, "a")).toBe(1);
    await write(foldInto, ["a"]);
    expect(await write(sealWindow, 7)).toBeGreaterThan(seq);
  });

  test("what is set aside is retried, unless the ledger has it, or discarded", async () => {
    for (const window of [1, 2, 3]) await write(foldInto, ["a", "b"], { window });
    await write(segments.setAside, await openIds(1), "revoked");
    await write(segments.setAside, await openIds(2), "already_released");
    const seq = await write(sealWindow, 3);
    await write(rounds.markAccepted, [seq]);
    await write(rounds.setAcceptedRoundAside, seq, "unknown_round");
    expect(await read(setAsideOf, [stream.digest])).toEqual([
      { reason: "already_released", rounds: 0, segments: 2, readings: 2 },
      { reason: "revoked", rounds: 0, segments: 2, readings: 2 },
      { reason: "unknown_round", rounds: 1, segments: 2, readings: 2 },
    ]);
    expect((await write(rounds.markAccepted, [seq])).size).toBe(0);

    await write(rounds.retrySetAside);
    expect(await read(setAsideOf, [stream.digest])).toMatchObject([{ reason: "already_released" }]);
    expect(await pendingSeqs()).toEqual([seq]);

    await write(rounds.setAcceptedRoundAside, seq, "unknown_round");
    await write(rounds.discardSetAside);
    expect(await read(setAsideOf, [stream.digest])).toEqual([]);
    expect(await read(segments.segmentsOfRounds, [seq])).toEqual([]);
    expect(await openWindows()).toMatchObject([{ window: 1, readings: 2 }]);
  });

  test("the first keyholder is kept, and its serial is only raised", async () => {
    await write(directory.pinKeyholder, "first");
    await write(directory.raiseSerial, 5);
    await write(directory.raiseSerial, 3);
    expect(await write(directory.pinKeyholder, "second")).toEqual({ id: "first", serial: 5 });
  });

  test("a stream's text and a megabyte of key come back unchanged", async () => {
    const key = { suite: "xwing", bytes: Uint8Array.from({ length: 2 ** 20 }, (_, index) => index) };
    const canonical = String.raw`{"name":"Φ ? $1 ' \u0000 😀"}`;
    await write(directory.saveStreams, [{ digest: "digest", label: "label", canonical, key }]);
    const [stored] = await read(directory.streamsExcept, []);
    expect(stored.canonical).toBe(canonical);
    expect(Buffer.compare(stored.key.bytes, key.bytes)).toBe(0);
    expect(await read(directory.streamsExcept, ["digest"])).toEqual([]);
  });

  test("a device keeps its token hash, and a revocation is never undone", async () => {
    const device = { id: deviceId("a"), stream: stream.digest, tokenHash: Uint8Array.of(1), revoked: false };
    await write(directory.saveDevices, [device, device, { ...device, id: deviceId("b") }]);
    await write(directory.saveDevices, [{ ...device, revoked: true, tokenHash: Uint8Array.of(2) }]);
    await write(directory.saveDevices, [device]);
    const found = await read(directory.findDevice, device.id);
    expect([found.revoked, toHex(found.tokenHash)]).toEqual([true, "01"]);
    expect(await read(directory.findDevice, deviceId("c"))).toBeUndefined();
    expect([...(await read(membersOf, [stream.digest])).values()]).toEqual([{ devices: 1, revoked: 1 }]);
  });

  test("sums come joined, and only those asked for", async () => {
    for (const byte of [0, 1, 255]) await write(foldInto, [byte], { byte });
    const [zeros, , ones] = await openIds(7);
    const bytes = [...(await read(segments.sumsByPlace, [zeros, ones]))[0][1]].sort((a, b) => a - b);
    const width = stream.scheme.ciphertext.bytes;
    expect(bytes).toEqual([...Array(width).fill(0), ...Array(width).fill(255)]);
  });

  test("arrivals that seem to lie in the future are dated to now, and the others are left", async () => {
    const ahead = Date.now() + 8 * 3_600_000;
    await write(foldInto, ["a"], { at: 1000 });
    await write(foldInto, ["b"], { at: ahead });
    await write(segments.restartTimers, [{ stream, window: 7 }]);
    const [{ firstArrival, lastArrival }] = await openWindows();
    expect(firstArrival).toBe(1000);
    expect(lastArrival).toBeLessThan(ahead - 3_600_000);
  });

  test("what is discarded or skipped stays on record", async () => {
    const device = { id: deviceId("a"), stream: stream.digest, tokenHash: Uint8Array.of(1), revoked: false };
    await write(directory.saveDevices, [device]);
    for (const window of [1, 2]) {
      await write(foldInto, ["a"], { window });
      await write(segments.setAside, await openIds(window), "revoked");
      expect(await read(devicesSetAsideOf, [stream.digest])).toEqual([device.id]);
      await write(rounds.discardSetAside);
      await write(writeOff, "skipped", Array(2).fill([device.id, 2 ** 32]));
    }
    expect(await read(writeOffsOf, [stream.digest])).toEqual({ discarded: 2, skipped: 2 ** 34, expired: 0, lost: 0 });
  });

  test("a horizon never moves back, as when a slower node saves its own", async () => {
    await write(noteReleased, [{ stream, window: 100 }]);
    for (const window of [5, 9, 7]) await write(raiseHorizons, [{ stream, window }]);
    expect(await read(storedHorizons)).toEqual(new Map([[stream.digest, 9]]));
  });

  test("a job gives its result, and is free again after it fails", async () => {
    await expect(database.unlessTaken("seal", () => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
    expect(await database.unlessTaken("seal", async () => "done")).toBe("done");
  });
});
