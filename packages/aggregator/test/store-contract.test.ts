import { join } from "node:path";
import { toHex } from "@blindsum/core/bytes";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../../../test/support/folders.js";
import { lockChains, saveChains } from "../src/store/chains.js";
import { openSqlite } from "../src/store/dialects.js";
import * as directory from "../src/store/directory.js";
import { noteReleased, raiseHorizons, storedHorizons } from "../src/store/horizons.js";
import { ASIDE, KEPT, parcelsWhere, refile } from "../src/store/parcels.js";
import * as rounds from "../src/store/rounds.js";
import * as aside from "../src/store/set-aside.js";
import { writeOff, writeOffsOf } from "../src/store/write-offs.js";
import { openStore, sharedPostgres } from "./postgres-helpers.js";
import {
  chainId,
  cursorOf,
  deviceId,
  foldInto,
  moveWindow,
  openSegments,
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
  const setAside = (window, reason) => write(moveWindow, window, { place: ASIDE, reason });
  const parcelsAt = (place) => read(parcelsWhere, "place = ?", [place]);
  const pending = (limits, refused = []) =>
    read(rounds.pendingRounds, refused, { rounds: 10, segments: 100, phiBytes: 100, ...limits });
  const pendingSeqs = async (limits) => (await pending(limits)).map(({ seq }) => seq);

  test("a transaction that throws leaves nothing, and the next one works", async () => {
    const failing = database.transaction(async (sql) => {
      await foldInto(sql, ["a"]);
      throw new Error("given up");
    });
    await expect(failing).rejects.toThrow("given up");
    expect(await read(openSegments)).toEqual([]);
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
    expect(await read(openSegments)).toMatchObject(Array(3).fill({ from: 0, to: 20 }));
  });

  test("a chain keeps its owner, large numbers and skipped ranges", async () => {
    const state = { cursor: Number.MAX_SAFE_INTEGER, lost: 2 ** 32, skip: [[5, 9]] };
    await write(saveChains, [{ ...(await chainOf("a")), ...state }], WRITER);
    const claimed = await write(lockChains, new Map([[chainId("a"), deviceId("b")]]), WRITER);
    expect(claimed.get(chainId("a"))).toMatchObject({ device: deviceId("a"), ...state });
  });

  test.each([0x00, 0x5c, 0xff])("a sum of bytes %i comes back as it was", async (byte) => {
    await write(foldInto, ["a"], { byte, window: -3 });
    await write(moveWindow, -3, { place: KEPT });
    const { segments, phi } = await write(moveWindow, -3, { place: KEPT });
    expect(segments).toMatchObject([{ window: -3, from: 0, to: 1 }]);
    expect(new Set(new Uint8Array(phi.buffer))).toEqual(new Set([byte]));
  });

  test("a piece joins only its own writer's, and only one that is unsealed", async () => {
    const spans = async () => (await read(openSegments)).map(({ from, to, check }) => [from, to, check.slice(0, 2)]);
    for (const byte of [1, 2]) await write(foldInto, ["a"], { byte });
    await write(foldInto, ["a"], { byte: 4, writer: "another" });
    expect(await spans()).toEqual([
      [0, 2, "03"],
      [2, 3, "04"],
    ]);
    await write(sealWindow, 7);
    await write(foldInto, ["a"], { byte: 8, writer: "another" });
    expect(await spans()).toEqual([[3, 4, "08"]]);
  });

  test("segments keep their sums and their first arrival when their pieces are put together", async () => {
    await write(foldInto, ["a", "b"], { byte: 1, at: 100 });
    await write(foldInto, ["c"], { byte: 2, at: 200 });
    await write(foldInto, ["a"], { byte: 4, at: 300 });
    await write(moveWindow, 7, { place: KEPT });
    expect(await parcelsAt(KEPT)).toMatchObject([{ size: 3 }]);
    const { segments, phi } = await write(moveWindow, 7, { place: KEPT });
    expect(segments.map(({ to, firstArrival }) => [to, firstArrival]).sort()).toEqual([
      [1, 100],
      [1, 200],
      [2, 100],
    ]);
    expect(phi.at(-1)).toBe(0x0808080808080808n);
  });

  test("parcels are replaced only if all their pieces go somewhere, and nobody else has taken them", async () => {
    await write(foldInto, ["a", "b"]);
    const [parcels, segments] = [await parcelsAt(0), await read(openSegments)];
    await expect(write(refile, parcels, [], segments.slice(1))).rejects.toThrow("every piece");
    await write(refile, parcels, [], segments);
    await expect(write(refile, parcels, [], segments)).rejects.toThrow("no other node");
  });

  test("what a device has set aside for one reason shares a row, and only its oldest part expires", async () => {
    for (const window of [1, 2, 3]) {
      await write(foldInto, ["a"], { window });
      await setAside(window, "revoked");
    }
    expect(await parcelsAt(ASIDE)).toMatchObject([{ size: 3 }]);
    expect(await write(aside.expireSetAside, () => stream, [stream.digest], 3)).toBe(2);
    expect(await parcelsAt(ASIDE)).toMatchObject([{ reason: "revoked", pieces: [{ window: 3 }] }]);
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
    expect([await read(rounds.isAnyPending, [], seqs[0] - 1), await read(rounds.isAnyPending, [], seqs[0])]).toEqual([
      false,
      true,
    ]);
    expect(await read(rounds.unreleasedOf, [stream.digest])).toEqual({ rounds: 3, readings: 6, oldestSealedAt: 5001 });
  });

  test("a round is accepted or dissolved, never both", async () => {
    for (let window = 1; window <= 10; window++) {
      await write(foldInto, ["a"], { window });
      const seq = await write(sealWindow, window);
      const accept = async () => (await write(rounds.markAccepted, [seq])).has(seq);
      const dissolve = async () => (await write(rounds.dissolveIfSealed, seq))?.terms.quorum === 5;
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
    expect([await write(rounds.deleteReleased, [seq], 0), await write(rounds.deleteReleased, [seq], 1)]).toEqual([
      false,
      true,
    ]);
    expect(await database.read((sql) => sql.all("SELECT seq FROM rounds"))).toEqual([]);
    expect(await parcelsAt(seq)).toEqual([]);
    expect(await read(rounds.isAnyPending, [], Number.MAX_SAFE_INTEGER)).toBe(false);
    expect(await cursorOf(database, "a")).toBe(1);
    await write(foldInto, ["a"]);
    expect(await write(sealWindow, 7)).toBeGreaterThan(seq);
  });

  test("what is set aside is retried, unless the ledger has it, or discarded", async () => {
    for (const window of [1, 2, 3]) await write(foldInto, ["a", "b"], { window });
    await setAside(1, "revoked");
    await setAside(2, "already_released");
    const seq = await write(sealWindow, 3);
    await write(rounds.markAccepted, [seq]);
    await write(aside.setAcceptedRoundAside, stream, seq, "unknown_round");
    expect(await read(aside.setAsideOf, [stream.digest])).toEqual([
      { reason: "already_released", rounds: 0, segments: 2, readings: 2 },
      { reason: "revoked", rounds: 0, segments: 2, readings: 2 },
      { reason: "unknown_round", rounds: 1, segments: 2, readings: 2 },
    ]);
    expect((await write(rounds.markAccepted, [seq])).size).toBe(0);

    await write(aside.retrySetAside, () => stream);
    expect(await read(aside.setAsideOf, [stream.digest])).toMatchObject([{ reason: "already_released" }]);
    expect(await pendingSeqs()).toEqual([seq]);

    await write(aside.setAcceptedRoundAside, stream, seq, "unknown_round");
    await write(aside.discardSetAside);
    expect(await read(aside.setAsideOf, [stream.digest])).toEqual([]);
    expect(await parcelsAt(seq)).toEqual([]);
    expect(await read(openSegments, 1)).toHaveLength(2);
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
    await write(directory.saveDevices, [device, device, { ...device, id: deviceId("b") }], () => stream);
    await write(directory.saveDevices, [{ ...device, revoked: true, tokenHash: Uint8Array.of(2) }], () => stream);
    await write(directory.saveDevices, [device], () => stream);
    const found = await read(directory.findDevice, device.id);
    expect([found.revoked, toHex(found.tokenHash)]).toEqual([true, "01"]);
    expect(await read(directory.findDevice, deviceId("c"))).toBeUndefined();
    expect([...(await read(directory.enrolledIn, [stream.digest])).values()]).toEqual([{ devices: 1, revoked: 1 }]);
  });

  test("what is discarded or skipped stays on record", async () => {
    const device = { id: deviceId("a"), stream: stream.digest, tokenHash: Uint8Array.of(1), revoked: false };
    await write(directory.saveDevices, [device], () => stream);
    for (const window of [1, 2]) {
      await write(foldInto, ["a"], { window });
      await setAside(window, "revoked");
      expect(await read(aside.devicesSetAside, [stream.digest], 1, "loose")).toEqual([device.id]);
      await write(aside.discardSetAside);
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
    await expect(database.unlessTaken("forget", () => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
    expect(await database.unlessTaken("forget", async () => "done")).toBe("done");
  });
});
