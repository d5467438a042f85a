// What passes between the servers when readings are verified, and what the aggregator does when that goes wrong.
import { randomBytes } from "node:crypto";
import { toHex } from "@blindsum/core/bytes";
import { parseInvite } from "@blindsum/core/enrolment";
import { addStream, createInvite } from "@blindsum/keyholder";
import { expect, test, vi } from "vitest";
import { PATIENTLY } from "../faults/stalling-helpers.js";
import { blindsum } from "../support/command.js";
import { STREAM, sendFromEach, startSystem } from "../support/system.js";
import { enrolHands, fillWindow, listenTo, proved, sumsOf } from "./counted-helpers.js";
import { interpose, LINK_HOP, openSocket, WINDOW } from "./doubles.js";

vi.setConfig({ testTimeout: 300_000 });

async function startWatched(stream, down) {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    if (down) link.down = down;
    return link.url;
  };
  const system = await startSystem({ stream, via });
  return { system, link, asked: () => link.sent.up.filter(({ type }) => type === "verify") };
}

test("only new readings within the limit are asked about, many to a message, and no device sees the key", async () => {
  const { system, link, asked } = await startWatched(proved(5));
  const [hand] = await enrolHands(system, 1);
  const socket = await listenTo(system.aggregator, hand);
  const frame = hand.frame([1, 1, 1, 1, 1, 1, 1]);
  await socket.deliver({ ...frame, data: frame.data.subarray(0, 2 * hand.bytes) });
  await socket.deliver(frame);
  await socket.deliver(frame, hand.frame([1]));
  const runs = asked().flatMap((message) => message.runs);
  expect(runs.map(({ first }) => first)).toEqual([0, 2]);
  expect(runs[1].questions.length / runs[0].questions.length).toBe(3 / 2);

  const { verifyKey } = link.sent.down.find(({ type }) => type === "stream");
  const stranger = await openSocket(`${system.aggregator.url}/?revision=2`);
  const answer = new Promise((resolve) => stranger.ws.once("message", resolve));
  stranger.send({ type: "describe", protocol: 1, stream: parseInvite(system.invite).streamDigest });
  expect(await stranger.next()).toMatchObject({ type: "stream" });
  expect((await answer).includes(verifyKey)).toBe(false);
  expect(JSON.stringify([system.log.lines, await system.status()])).not.toContain(toHex(verifyKey));
});

test.each([
  ["another", randomBytes(32)],
  ["no", undefined],
])("a stream that comes with %s verify key is not served", async (_name, key) => {
  const swap = ({ verifyKey, ...message }) => (verifyKey && key ? { ...message, verifyKey: key } : message);
  const { system } = await startWatched(proved(5), swap);
  expect((await system.aggregator.status()).streams).toEqual([]);
  expect(system.log.lines).toContainEqual(expect.objectContaining({ code: "wrong_stream_key" }));
});

test.each(
  Object.entries({
    "cannot judge": ({ runs, ...message }) => ({ ...message, runs: runs.map(() => new Uint8Array()) }),
    fails: ({ id }) => ({ type: "failed", id, code: "keyholder_failed", message: "no worker" }),
    "gives too few verdicts": ({ runs, ...message }) => ({ ...message, runs: runs.map((run) => run.subarray(33)) }),
    "gives too few runs": (message) => ({ ...message, runs: [] }),
  }),
)("while the keyholder %s, a reading is neither acknowledged nor rejected", async (name, spoil) => {
  const { system, link, asked } = await startWatched(proved(2));
  const [hand] = await enrolHands(system, 1);
  link.down = (message) => (message.type === "verdicts" ? spoil(message) : message);
  const socket = await listenTo(system.aggregator, hand);
  const frame = hand.frame([1, 2, 400]);
  socket.send(frame);
  await expect.poll(() => asked().length, PATIENTLY).toBeGreaterThan(1);
  expect(socket.heard).toEqual([]);

  link.down = (message) => message;
  await socket.acknowledged(frame);
  expect(await system.status()).toMatchObject({ rejected: 0, excess: 1, windows: [{ readings: 2 }] });
  if (name.startsWith("gives")) return;

  // The verdict that came in the end does not hide that the device was kept waiting.
  const { unjudged, devicesUnjudged } = await system.status();
  expect([unjudged, devicesUnjudged]).toEqual([1, [{ device: hand.id, at: expect.any(String) }]]);
  const operator = ["--aggregator", system.aggregator.url, "--token-file", system.files.aggregatorToken];
  const [status, fleet] = await Promise.all([
    blindsum(["status", ...operator, "--format", "table"]),
    blindsum(["fleet", ...operator, "--format", "json"]),
  ]);
  expect(status.stdout).toMatch(/denied 1 device a verdict/);
  expect(JSON.parse(fleet.stdout)).toMatchObject({ id: hand.id, unjudgedAt: devicesUnjudged[0].at });
  const metrics = await fetch(`${system.aggregator.url.replace("ws", "http")}/metrics`);
  expect(await metrics.text()).toContain("blindsum_aggregator_unjudged_devices 1\n");
});

test("other streams go on while verdicts are awaited, and a cut link loses nothing", async () => {
  const { system, link, asked } = await startWatched(proved(2));
  const [hand, ...others] = await enrolHands(system, 3);
  await fillWindow(system, others);
  await addStream({ dir: system.keys, stream: { ...STREAM, name: "plain" } });
  const invite = await createInvite({ dir: system.keys, stream: "plain", devices: 1 });
  link.down = (message) => (message.type === "verdicts" ? undefined : message);
  const socket = await listenTo(system.aggregator, hand);
  const frame = hand.frame([5]);
  socket.send(frame);
  await expect.poll(() => asked().length, PATIENTLY).toBe(3);
  await sendFromEach([await system.device({ invite })], { kwh: 1 });
  expect(socket.heard).toEqual([]);

  link.down = (message) => message;
  link.cut();
  await socket.acknowledged(frame);
  expect(sumsOf(await system.settle())).toEqual([7]);
});

test("a device with a backlog takes turns with one that comes later", async () => {
  const { system, link, asked } = await startWatched(proved(2000));
  const [busy, quiet] = await enrolHands(system, 2);
  const [first, second] = [await listenTo(system.aggregator, busy), await listenTo(system.aggregator, quiet)];
  const backlog = busy.frame(Array(1000).fill(1), WINDOW);
  // The backlog's first verdicts are kept back until the other device has had its own.
  let other;
  link.down = async (message) => {
    if (message.type !== "verdicts" || other) return message;
    other = quiet.frame([1]);
    await second.deliver(other);
    return message;
  };
  await first.deliver(backlog);
  const order = asked().flatMap(({ runs }) => runs.map(({ device }) => toHex(device)));
  expect(order.slice(0, 4)).toEqual([busy.id, quiet.id, busy.id, busy.id]);
});
