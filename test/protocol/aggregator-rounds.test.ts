import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { operate } from "@blindsum/aggregator/operator";
import { defineStream } from "@blindsum/core";
import { fromHex, sha256, toHex } from "@blindsum/core/bytes";
import { LIMITS } from "@blindsum/core/limits";
import { addStream } from "@blindsum/keyholder";
import { Sqlite } from "@blindsum/server/sqlite";
import { describe, expect, onTestFinished, test } from "vitest";
import { SQLITE_MIGRATIONS } from "../../packages/aggregator/src/store/dialects.js";
import { MINUTE, STREAM, sendFromEach, startSystem, T0 } from "../support/system.js";
import { greet, interpose, LINK_HOP, openSocket, playAggregator } from "./doubles.js";

async function setUp(options, count = 3) {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    return link.url;
  };
  const system = await startSystem({ via, ...options });
  const sent = (type) => link.sent.up.filter((message) => message.type === type);
  return { system, link, sent, devices: await system.devices(count) };
}

const sumsOf = (rounds) => rounds.map(({ values }) => values.kwh.sum);

describe("sealing", () => {
  test("offers nothing with two devices when minDevices is 3, and the third completes the round", async () => {
    const { system, sent, devices } = await setUp();
    await sendFromEach(devices.slice(0, 2), { kwh: 1 });
    await sendFromEach(devices.slice(0, 2), { kwh: 1 }, T0 + MINUTE);
    expect(await system.settle()).toEqual([]);
    expect(sent("offer")).toEqual([]);
    expect((await system.status()).held).toEqual({ windows: 2, segments: 4, readings: 4 });
    await sendFromEach(devices.slice(2), { kwh: 1 });
    expect(await system.settle()).toMatchObject([{ devices: 3, readings: 3 }]);
  });

  test("puts later readings in a further round of the window, under the same threshold", async () => {
    const { system, devices } = await setUp({ aggregator: { manual: false, graceMs: 0 } });
    await sendFromEach(devices, { kwh: 1 });
    await expect.poll(() => system.rounds()).toHaveLength(1);
    await sendFromEach(devices.slice(0, 2), { kwh: 10 });
    expect(await system.settle()).toHaveLength(1);
    await sendFromEach(devices.slice(2), { kwh: 10 });
    await expect
      .poll(() => system.rounds())
      .toMatchObject([{ round: 1 }, { late: true, values: { kwh: { sum: 30 } } }]);
  });

  test("pools what has been held, as soon as the pool has enough devices", async () => {
    const { system, devices } = await setUp({ aggregator: { manual: false, graceMs: 0, holdMs: 0 } });
    for (const [index, device] of devices.entries()) await sendFromEach([device], { kwh: 1 }, T0 + index * MINUTE);
    await expect
      .poll(() => system.rounds())
      .toMatchObject([{ pooled: true, devices: 3, to: "2026-03-01T08:03:00.000Z" }]);
  });

  test("acknowledges a reading from the future, and keeps it, visibly, even through a flush", async () => {
    const { system, devices } = await setUp();
    await sendFromEach(devices, { kwh: 1 }, Date.now() + 60 * MINUTE);
    expect(await system.settle()).toEqual([]);
    expect(await system.status()).toMatchObject({ windows: [{ state: "future", readings: 3 }], held: { readings: 3 } });
  });

  test("lets only unsealed segments grow", async () => {
    const { system, link, sent, devices } = await setUp();
    await sendFromEach(devices, { kwh: 1 });
    link.up = (message) => (message.type === "offer" ? undefined : message);
    const flushing = system.aggregator.flush();
    await expect.poll(() => sent("offer")).toHaveLength(1);
    await sendFromEach(devices, { kwh: 10 });
    link.up = (message) => message;
    link.cut();
    await flushing;
    expect(sumsOf(await system.settle())).toEqual([3, 30]);
  });

  test("splits a window whose sum would wrap, and stays exact to the last digit", async () => {
    const max = 2 ** 46;
    const { system, devices } = await setUp({
      stream: { ...STREAM, fields: { kwh: { type: "number", min: 0, max } } },
    });
    const readings = Array(100_000).fill({ values: { kwh: max }, time: T0 });
    await Promise.all(devices.map((device) => device.sendAll(readings).then(() => device.flush())));
    const rounds = await system.settle();
    expect(rounds.map((round) => [round.devices, round.readings])).toEqual([
      [3, 262_143],
      [3, 37_857],
    ]);
    expect(rounds[0].values.kwh.sumExact).toBe(String(2n ** 64n - 2n ** 46n));
    expect(rounds[1].running.kwh.sumExact).toBe(String(300_000n * 2n ** 46n));
  });

  test("sends a large manifest in several frames", async () => {
    const { system, link, sent, devices } = await setUp();
    const readings = Array.from({ length: 28_000 }, (_, index) => ({ values: { kwh: 1 }, time: T0 + index * MINUTE }));
    await devices[0].sendAll(readings);
    await devices[0].flush();
    await sendFromEach(devices.slice(1, 2), { kwh: 1 }, T0 - MINUTE);
    await sendFromEach(devices.slice(2), { kwh: 1 }, T0 - 2 * MINUTE);
    expect(await system.settle()).toMatchObject([{ pooled: true, values: { kwh: { sum: 28_002 } } }]);
    expect(sent("entries").length).toBeGreaterThan(1);
    expect(Math.max(...link.frames.map((frame) => frame.length))).toBeLessThanOrEqual(LIMITS.frameBytes);
  });

  test("carries a reading of 2^20 bits", async () => {
    const { system, devices } = await setUp({ stream: { ...STREAM, fields: { b: { type: "bits", width: 2 ** 20 } } } });
    await sendFromEach(devices, (index) => ({ b: new Uint8Array(2 ** 17).fill(1 << index) }));
    expect((await system.settle())[0].values.b.xor === "11100000".repeat(2 ** 17)).toBe(true);
  });
});

describe("a keyholder that", () => {
  const refusal = ({ id }, faults = []) => ({
    type: "refused",
    id,
    code: "bad_segments",
    faults: Uint8Array.from(faults),
  });

  test("accepts a round gets Φ only after the aggregator has committed that", async () => {
    const { system, link, devices } = await setUp();
    const database = new Sqlite(join(system.dir, "sums", "aggregator.db"), SQLITE_MIGRATIONS);
    onTestFinished(() => database.close());
    const states = [];
    link.up = (message) => {
      if (message.type === "offer" || message.type === "release")
        states.push([message.type, ...database.one("SELECT state FROM rounds")]);
      return message;
    };
    await sendFromEach(devices, { kwh: 1 });
    await system.settle();
    expect(states).toEqual([
      ["offer", "sealed"],
      ["release", "accepted"],
    ]);
    expect(database.one("SELECT (SELECT count(*) FROM parcels) + (SELECT count(*) FROM rounds)")).toEqual([0]);
  });

  test("refuses segments one by one never gets a Φ, and cannot go below the threshold", async () => {
    const { system, link, sent, devices } = await setUp({}, 5);
    link.up = (message, reply) => (message.type === "offer" ? reply(refusal(message, [2])) : message);
    await sendFromEach(devices, { kwh: 1 });
    expect(await system.settle()).toEqual([]);
    expect(sent("offer").map(({ entries }) => entries.length / 77)).toEqual([5, 4, 3]);
    expect(sent("release")).toEqual([]);
    expect(await system.status()).toMatchObject({ held: { readings: 2 }, setAside: [{ readings: 3 }] });
  });

  test("refuses a round without naming a segment holds up no other, and the round can be retried", async () => {
    const { system, link, sent, devices } = await setUp();
    link.up = (message, reply) => (message === sent("offer")[0] ? reply(refusal(message)) : message);
    await sendFromEach(devices, { kwh: 1 });
    await sendFromEach(devices, { kwh: 10 }, T0 + MINUTE);
    expect(sumsOf(await system.settle())).toEqual([30]);
    await operate({ url: system.aggregator.url, token: system.tokens.aggregator }, "retry");
    expect(sumsOf(await system.settle())).toEqual([30, 3]);
  });

  test("refuses a round that it had accepted never sees its segments in another sum", async () => {
    const { system, link, sent, devices } = await setUp({}, 4);
    // It takes Φ, breaks the link, and then names one segment in the hope of a second Φ without it.
    link.up = (message, reply) => {
      if (message.type === "release") return link.cut();
      return message.type === "offer" && sent("release").length > 0 ? reply(refusal(message, [2])) : message;
    };
    await sendFromEach(devices, { kwh: 1 });
    expect(await system.settle()).toEqual([]);
    expect(await system.status()).toMatchObject({ openWindows: 0, setAside: [{ rounds: 1, segments: 4 }] });

    link.up = (message) => message;
    await operate({ url: system.aggregator.url, token: system.tokens.aggregator }, "retry");
    expect(sumsOf(await system.settle())).toEqual([4]);
    expect(new Set(sent("offer").map(({ entries }) => toHex(entries))).size).toBe(1);
    expect(new Set(sent("release").map(({ phi }) => toHex(phi))).size).toBe(1);
  });

  test("swaps a device's token hash cannot pose as it, whether or not the aggregator knew it", async () => {
    const { system, link } = await setUp({}, 0);
    const player = await playAggregator(system);
    const [known] = await player.devices(1);
    await greet(system, known);
    const token = randomBytes(32);
    link.down = (message) =>
      message.type === "changes"
        ? { ...message, devices: message.devices.map((record) => ({ ...record, tokenHash: sha256(token) })) }
        : message;
    const [unknown] = await player.devices(1);
    await system.aggregator.close();
    await system.startAggregator();

    for (const { hello } of [known, unknown]) {
      const socket = await openSocket(system.aggregator.url);
      socket.send({ ...hello, token });
      expect(await socket.next()).toMatchObject({ type: "error", code: "bad_token" });
    }
    await greet(system, known);
    expect(system.log.lines).toContainEqual(expect.objectContaining({ code: "forged_device", device: unknown.id }));
  });

  test("lists a device under a stream with a lower threshold is not believed", async () => {
    const { system, link, sent, devices } = await setUp({}, 1);
    const lax = defineStream({ ...STREAM, name: "lax", minDevices: 1 });
    await addStream({ dir: system.keys, stream: lax });
    link.down = (message) =>
      message.type === "changes"
        ? { ...message, devices: message.devices.map((record) => ({ ...record, stream: fromHex(lax.digest) })) }
        : message;
    await system.aggregator.close();
    await system.startAggregator({ dir: join(system.dir, "empty") });
    await expect(sendFromEach(devices, { kwh: 1 })).rejects.toMatchObject({ code: "bad_token" });
    await system.aggregator.flush();
    expect(sent("offer")).toEqual([]);
  });

  test("claims to have readings that it has not leaves that claim in status", async () => {
    const { system, link, sent, devices } = await setUp();
    await sendFromEach(devices, { kwh: 1 });
    await system.settle();
    expect(sent("ledger")).toEqual([]);
    link.down = (message) => {
      if (message.type === "history") return { ...message, serial: 9 };
      return message.type === "ledger"
        ? { ...message, ranges: message.ranges.map((range) => ({ ...range, to: 1001 })) }
        : message;
    };
    await system.aggregator.close();
    await system.startAggregator();
    expect((await system.status()).skipped).toBe(3000);
  });

  test("knows aggregator.token cannot act as the operator, where that has a token of its own", async () => {
    const operatorToken = randomBytes(16).toString("hex");
    const { aggregator, tokens } = await startSystem({ aggregator: { operatorToken } });
    await expect(operate({ url: aggregator.url, token: tokens.aggregator }, "flush")).rejects.toMatchObject({
      code: "bad_token",
    });
    expect((await operate({ url: aggregator.url, token: operatorToken }, "flush")).streams).toHaveLength(1);
  });

  test("answers with a code meant for devices cannot make the aggregator pass it on", async () => {
    const { system, link } = await setUp({}, 0);
    link.up = (message, reply) => reply({ type: "failed", id: message.id, code: "revoked", message: "go away" });
    const [device] = await (await playAggregator(system)).devices(1);
    const socket = await openSocket(system.aggregator.url);
    socket.send(device.hello);
    expect(await socket.next()).toMatchObject({ type: "error", code: "keyholder_unreachable" });
  });

  test("serves a definition that is not its digest's is not believed", async () => {
    const { system, link } = await setUp({}, 0);
    link.down = (message) =>
      message.type === "stream" ? { ...message, definition: JSON.stringify({ ...STREAM, minDevices: 1 }) } : message;
    await system.aggregator.close();
    await system.startAggregator({ dir: join(system.dir, "empty") });
    expect((await system.aggregator.status()).streams).toEqual([]);
  });

  test("is not the store's own is refused", async () => {
    const [system, other] = [await startSystem(), await startSystem()];
    await system.aggregator.close();
    const swapped = { keyholder: other.keyholder.url, token: other.tokens.aggregator };
    await expect(system.startAggregator(swapped)).rejects.toMatchObject({ code: "wrong_keyholder" });
  });
});
