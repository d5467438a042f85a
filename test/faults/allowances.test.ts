import { randomBytes } from "node:crypto";
import { operate } from "@blindsum/aggregator/operator";
import { LIMITS } from "@blindsum/core/limits";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { range } from "../crash/helpers.js";
import { openSocket, WINDOW } from "../protocol/doubles.js";
import { blindsum } from "../support/command.js";
import { MINUTE, STREAM, sendFromEach, startSystem } from "../support/system.js";
import { bothStores, connectHand, countOf, deliver, handDevices, PATIENTLY, withLimits } from "./stalling-helpers.js";

vi.setConfig({ testTimeout: 300_000 });

const DAY = 1440 * MINUTE;
const NEXT_YEAR = Math.floor(Date.now() / MINUTE) + 525_600;
const one = (hand, window) => hand.segment([{ kwh: 1 }], window).frame;
const ask = (system, action) => operate({ url: system.aggregator.url, token: system.tokens.aggregator }, action);

/** Sends numbers 0, 2, 4, … until it is refused, and returns the refusal. */
async function skipUntilRefused(system, hand, most) {
  const socket = await connectHand(system, hand);
  for (const _ of range(most)) {
    const frame = one(hand);
    one(hand);
    socket.send({ ...frame, oldest: frame.first });
    const answer = await socket.next();
    if (answer.type !== "ack") return answer;
  }
}

describe.each(bothStores())("%s", (_name, start) => {
  test("nothing is stored for a chain that folded nothing", async () => {
    const system = await start();
    const [hand] = await handDevices(system, 1);
    const socket = await connectHand(system, hand);
    const frame = one(hand);
    for (const oldest of [0, 3]) {
      socket.send({ ...frame, chain: randomBytes(16), oldest, first: 5 });
      expect(await socket.next()).toMatchObject({ type: "resend", from: oldest });
    }
    expect(await system.query("SELECT count(*) FROM chains")).toEqual([[0]]);

    socket.send({ ...frame, oldest: 3, first: 3 });
    expect(await socket.next()).toMatchObject({ type: "ack", next: 4 });
    expect(await system.status()).toMatchObject({ lost: 3 });
  });

  test("a device that keeps skipping numbers is refused and named, and a restart forgives nothing", async () => {
    withLimits(LIMITS, { skipsOfDeviceInDay: 5 });
    const system = await start();
    const [hand, other] = await handDevices(system, 2);
    expect(await skipUntilRefused(system, hand, 10)).toMatchObject({ code: "too_many_skips" });
    expect(system.log.lines).toContainEqual(expect.objectContaining({ device: hand.id, code: "too_many_skips" }));
    await system.aggregator.close();
    await system.startAggregator();
    expect(await skipUntilRefused(system, hand, 1)).toMatchObject({ code: "too_many_skips" });
    expect(await skipUntilRefused(system, other, 3)).toBeUndefined();
    expect(await system.status()).toMatchObject({
      lost: 5 + 2,
      held: { readings: 6 + 3 },
      devicesRefused: [{ device: hand.id, reason: "too_many_skips" }],
    });
  });

  test("only what is held counts towards the limits, not a window that has enough devices and has not ended", async () => {
    const system = await start({
      stream: { ...STREAM, interval: "7d" },
      aggregator: { manual: false, maxOpenSegments: 4 },
    });
    const week = Math.floor((Date.now() + 4 * MINUTE) / (7 * DAY));
    const [restarting, lonely, ...others] = await handDevices(system, 4);
    for (const hand of others) await deliver(system, hand, [one(hand, week)]);
    const frame = one(restarting, week);
    for (const _ of range(20)) await deliver(system, restarting, [{ ...frame, chain: randomBytes(16) }]);
    // Its being set aside shows that the limit has been applied.
    const stray = one(lonely, week - 5);
    for (const _ of range(5)) await deliver(system, lonely, [{ ...stray, chain: randomBytes(16) }]);
    await expect.poll(async () => (await system.status()).devicesSetAside, PATIENTLY).toContain(lonely.id);
    expect(await system.status()).toMatchObject({ setAside: [{ segments: 1 }], held: { windows: 1, readings: 4 } });
    expect(await countOf(system, restarting)).toMatchObject({ readings: 0 });
  });

  test("a count gives each cause to a device that knows them, and readings dated ahead can be discarded", async () => {
    const system = await start({ aggregator: { manual: false, maxOpenSegments: 3 } });
    const [hand] = await handDevices(system, 1);
    await deliver(
      system,
      hand,
      [WINDOW, WINDOW + 1, NEXT_YEAR, NEXT_YEAR + 1].map((window) => one(hand, window)),
    );
    const setAside = [{ reason: "too_many_segments", readings: 1 }];
    await expect.poll(async () => (await system.status()).setAside, PATIENTLY).toMatchObject(setAside);
    expect(await countOf(system, hand, 1)).toEqual({ type: "held", readings: 3 });
    expect(await countOf(system, hand, 2)).toEqual({ type: "held", readings: 3, future: 2, setAside });
    expect(await system.status()).toMatchObject({ held: { windows: 3, readings: 3 }, future: { readings: 2 } });

    expect((await ask(system, "discard-future")).streams).toMatchObject([{ discarded: 2, setAside }]);
    expect(await countOf(system, hand, 2)).toEqual({ type: "held", readings: 1, future: 0, setAside });
  });

  test("a device with too much set aside is refused until an operator makes room", async () => {
    withLimits(LIMITS, { setAsideSegmentsOfDevice: 2 });
    const system = await start({ aggregator: { manual: false, maxOpenSegments: 1 } });
    const [hand] = await handDevices(system, 1);
    const connected = await connectHand(system, hand);
    const frames = range(3).map((index) => one(hand, WINDOW + index));
    await deliver(system, hand, frames);
    await expect.poll(async () => (await system.status()).setAside, PATIENTLY).toMatchObject([{ segments: 2 }]);
    const socket = await openSocket(system.aggregator.url);
    socket.send(hand.hello);
    expect(await socket.next()).toMatchObject({ code: "too_much_set_aside" });
    for (const _ of range(1024)) connected.send(frames[0]);
    expect(await connected.closed).toMatchObject({ reason: "too_much_set_aside" });
    expect((await system.status()).devicesRefused).toEqual([{ device: hand.id, reason: "too_much_set_aside" }]);

    await ask(system, "discard");
    await deliver(system, hand, [one(hand)]);
  });

  test("a device with too many segments in a window that has enough devices is refused until they are sealed", async () => {
    withLimits(LIMITS, { liveSegmentsOfDevice: 8 });
    const system = await start({ stream: { ...STREAM, interval: "7d" }, aggregator: { manual: false } });
    const week = Math.floor((Date.now() + 4 * MINUTE) / (7 * DAY));
    const [restarting, ...others] = await handDevices(system, 3);
    for (const hand of others) await deliver(system, hand, [one(hand, week)]);
    const frame = one(restarting, week);
    const connected = await connectHand(system, restarting);
    for (const _ of range(8)) connected.send({ ...frame, chain: randomBytes(16) });
    const refused = async () => (await system.status()).devicesRefused;
    await expect.poll(refused, PATIENTLY).toEqual([{ device: restarting.id, reason: "too_much_unsealed" }]);
    const socket = await openSocket(system.aggregator.url);
    socket.send(restarting.hello);
    expect(await socket.next()).toMatchObject({ code: "too_much_unsealed" });
    await deliver(system, others[0], [one(others[0], week)]);

    await system.aggregator.flush();
    await expect.poll(refused, PATIENTLY).toEqual([]);
    await deliver(system, restarting, [frame]);
  });

  test("a held segment grows, and is sealed with those that fill its window", async () => {
    const system = await start({ aggregator: { manual: false, graceMs: 0 } });
    const [early, ...late] = await handDevices(system, 3);
    await deliver(system, early, [one(early)]);
    expect(await system.status()).toMatchObject({ held: { segments: 1, readings: 1 } });
    await deliver(system, early, [one(early)]);
    expect(await system.status()).toMatchObject({ held: { segments: 1, readings: 2 } });
    for (const hand of late) await deliver(system, hand, [one(hand)]);
    await expect.poll(() => system.rounds(), PATIENTLY).toMatchObject([{ devices: 3, values: { kwh: { sum: 4 } } }]);
    expect(await system.status()).toMatchObject({ openWindows: 0 });
  });

  test("the pieces that a streaming device leaves are put together while its window is open", async () => {
    const system = await start({ stream: { ...STREAM, fields: { on: { type: "bits", width: 2 ** 22 } } } });
    const hands = await handDevices(system, 3);
    const bitAt = (at) => ({ on: new Uint8Array(2 ** 19).fill(1, at, at + 1) });
    for (const at of range(20)) await deliver(system, hands[0], [hands[0].segment([bitAt(at)], WINDOW).frame]);
    await expect
      .poll(async () => (await system.query("SELECT sum(pieces) FROM parcels"))[0][0], PATIENTLY)
      .toBeLessThan(5);
    expect(await system.status()).toMatchObject({ windows: [{ segments: 1, readings: 20 }] });
    for (const hand of hands.slice(1)) await deliver(system, hand, [hand.segment([bitAt(99)], WINDOW).frame]);
    const [{ values }] = await system.settle();
    expect(values.on.xor.replaceAll("0", "")).toHaveLength(20);
  });
});

test("a device may skip numbers again a day later", async () => {
  withLimits(LIMITS, { skipsOfDeviceInDay: 1 });
  const system = await startSystem();
  const [hand] = await handDevices(system, 1);
  expect(await skipUntilRefused(system, hand, 3)).toMatchObject({ code: "too_many_skips" });
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + DAY });
  onTestFinished(() => vi.useRealTimers());
  expect(await system.status()).toMatchObject({ devicesRefused: [] });
  expect(await skipUntilRefused(system, hand, 1)).toBeUndefined();
});

test("status tells readings dated ahead from those that lack devices, and the remedy that it names works", async () => {
  const system = await startSystem();
  const devices = await system.devices(3);
  await sendFromEach(devices, { kwh: 1 }, NEXT_YEAR * MINUTE);
  await sendFromEach(devices.slice(0, 1), { kwh: 1 });
  const access = ["--aggregator", system.aggregator.url, "--token-file", system.files.aggregatorToken];
  const run = async (...args) => (await blindsum([...args, ...access, "--format", "table"])).stdout;

  const said = await run("discard");
  expect(said).toContain("1 reading held for lack of devices");
  const [, remedy] = /3 readings dated ahead.*"blindsum (.*)"/.exec(said);
  expect(await run(...remedy.split(" "))).toContain("3 readings discarded");
  expect(await system.status()).toMatchObject({ openWindows: 1, held: { readings: 1 } });
});
