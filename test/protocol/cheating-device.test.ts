// What a device can do to a proved stream, tried on real servers.
import { randomBytes } from "node:crypto";
import { Encoder } from "@blindsum/core/stream";
import { expect, test } from "vitest";
import { operate } from "../../packages/aggregator/src/operator.js";
import { measure } from "../../packages/core/src/scheme/proved/circuit.js";
import { prove } from "../../packages/core/src/scheme/proved/device.js";
import { partsOf } from "../../packages/core/src/scheme/proved/parts.js";
import { alphaOf, prio3For } from "../../packages/core/src/scheme/proved/report.js";
import { ChainSeeds } from "../../packages/core/src/scheme/proved/seeds.js";
import { encodeVec, vecAdd } from "../../packages/prio3/src/index.js";
import { STREAM, sendFromEach, startSystem } from "../support/system.js";
import { greet, openSocket, playAggregator, WINDOW } from "./doubles.js";

const PROVED = {
  ...STREAM,
  scheme: "proved",
  maxReadings: 2,
  fields: {
    kwh: { type: "number", min: 0, max: 7, spread: true, required: true },
    mode: { type: "category", values: ["heat", "cool"], required: true },
  },
};
const READING = { kwh: 2, mode: "heat" };
/** Where the measurement of a reading has each element. */
const AT = { lowestBit: 0, square: 3, heat: 4, cool: 5 };
const HONEST = {
  devices: 3,
  readings: 3,
  values: { kwh: { sum: 6, stddev: 0 }, mode: { counts: { heat: 3, cool: 0 } } },
};

async function setUp(stream = PROVED) {
  const system = await startSystem({ stream });
  const [cheat] = await (await playAggregator(system)).devices(1);
  await sendFromEach(await system.devices(3), READING);
  return { system, cheat, socket: await greet(system, cheat) };
}

/** A frame whose one reading has other elements, with a proof, tag and mac that are made for them. */
function withElements(device, elements) {
  const { stream } = device;
  const { frame } = device.segment([READING]);
  const parts = partsOf(stream.layout.fields);
  const prio3 = prio3For(parts, stream.digest);
  const encoder = new Encoder(stream);
  encoder.encode(READING);
  const meas = new Uint8Array(prio3.measSize);
  measure(parts, encoder.plaintext, meas);
  for (const [name, value] of Object.entries(elements)) meas.set(encodeVec([value]), 16 * AT[name]);
  const prover = { prio3, alpha: alphaOf(device.tagKey, prio3), seeds: new ChainSeeds(device.secret, frame.chain) };
  frame.data.set(prove(prover, frame.window, frame.first, meas, randomBytes(80)), 8);
  return frame;
}

function withBytes(device, change, window = WINDOW) {
  const { frame } = device.segment([READING], window);
  change(frame.data);
  return frame;
}

const flipAt = (at) => (data) => data.set([data.at(at) ^ 1], at < 0 ? data.length + at : at);
const raiseTag = (data) => data.set(vecAdd(data.subarray(-48, -32), encodeVec([1n])), data.length - 48);

test.each([
  ["a value over its range", (device) => withElements(device, { lowestBit: 998n, square: 1_000_000n })],
  ["a value under its range", (device) => withElements(device, { lowestBit: -5n, square: 9n })],
  ["two categories", (device) => withElements(device, { cool: 1n })],
  ["no category", (device) => withElements(device, { heat: 0n })],
  ["two votes for a category and one against another", (device) => withElements(device, { heat: 2n, cool: -1n })],
  ["a false square", (device) => withElements(device, { square: 5n })],
  ["a false tag", (device) => withBytes(device, raiseTag)],
  ["a false mac", (device) => withBytes(device, flipAt(-1))],
  ["a false check lane", (device) => withBytes(device, flipAt(0))],
  ["elements over the modulus", (device) => withBytes(device, (data) => data.fill(0xff, 88, -16))],
])("a device that sends %s is named, and the round over the others is exact", async (_, frameOf) => {
  const { system, cheat, socket } = await setUp();
  socket.send(frameOf(cheat));
  expect(await socket.next()).toMatchObject({ type: "ack", next: 1, rejected: 1 });
  expect(await system.settle()).toMatchObject([HONEST]);
  expect(await system.status()).toMatchObject({
    rejected: 1,
    devicesRejected: [{ device: cheat.id, readings: 1 }],
    held: { readings: 0 },
    setAside: [],
  });
});

test("a false value that is in range counts, and a rejected reading uses up its place", async () => {
  const { system, cheat, socket } = await setUp();
  for (const [elements, outcome] of [
    [{ square: 5n }, { rejected: 1 }],
    [{ lowestBit: 1n, square: 9n }, {}],
    [{}, { excess: 1 }],
  ]) {
    const frame = withElements(cheat, elements);
    socket.send(frame);
    expect(await socket.next()).toEqual({ type: "ack", chain: expect.anything(), next: frame.first + 1, ...outcome });
  }
  expect(await system.settle()).toMatchObject([{ devices: 4, readings: 4, values: { kwh: { sum: 9 } } }]);
});

test.each(["tagged", "proved"])(
  "in %s, too many readings are named and left out, over chains and rounds",
  async (scheme) => {
    const { system, cheat, socket } = await setUp({ ...PROVED, scheme });
    const send = (count) => {
      socket.send(cheat.segment(Array(count).fill({ kwh: 7, mode: "cool" })).frame);
      cheat.restart();
      return socket.next();
    };
    expect(await send(5)).toMatchObject({ next: 5, excess: 3 });
    expect(await send(1)).toMatchObject({ next: 1, excess: 1 });
    expect(await system.settle()).toMatchObject([{ readings: 5, values: { kwh: { sum: 20 } } }]);
    expect(await send(1)).toMatchObject({ next: 1, excess: 1 });
    expect(await system.status()).toMatchObject({
      rejected: 0,
      devicesInExcess: [{ device: cheat.id, readings: 5 }],
      held: { readings: 0 },
    });
  },
);

test("a good reading's verdict does not cover other bytes that are sent under its number", async () => {
  const { system, cheat, socket } = await setUp();
  const other = await greet(system, cheat);
  const { frame } = cheat.segment([READING]);
  const forged = { ...frame, data: Uint8Array.from(frame.data) };
  raiseTag(forged.data);
  socket.send(frame);
  other.send(forged);
  await Promise.all([socket.next(), other.next()]);
  // Whichever came first took the number.
  const readings = 4 - (await system.status()).rejected;
  expect(await system.settle()).toMatchObject([{ readings, values: { kwh: { sum: 2 * readings } } }]);
});

test("after 100 rejections a device is blocked, until an operator's retry", async () => {
  const { system, cheat, socket } = await setUp();
  const frames = Array.from({ length: 100 }, (_, step) => withBytes(cheat, flipAt(-1), WINDOW + 1 + step));
  for (const frame of frames.slice(0, 99)) socket.send(frame);
  await expect.poll(system.status).toMatchObject({ rejected: 99, blocked: 0 });
  const { frame: honest } = cheat.segment([READING]);
  socket.send(frames[99]);
  socket.send(honest);
  expect((await socket.closed).reason).toBe("blocked");
  expect(await system.status()).toMatchObject({
    rejected: 100,
    devicesRefused: [{ device: cheat.id, reason: "blocked" }],
  });

  await system.aggregator.close();
  await system.startAggregator();
  const again = await openSocket(`${system.aggregator.url}/?revision=2`);
  again.send(cheat.hello);
  expect(await again.next()).toMatchObject({ type: "error", code: "blocked" });

  await operate({ url: system.aggregator.url, token: system.tokens.aggregator }, "retry");
  const forgiven = await greet(system, cheat);
  forgiven.send(honest);
  expect(await forgiven.next()).toMatchObject({ type: "ack", next: 101 });
  expect(await system.settle()).toMatchObject([{ readings: 4, values: { kwh: { sum: 8 } } }]);
});
