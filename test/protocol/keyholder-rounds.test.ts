import { fromHex, sha256, toHex } from "@blindsum/core/bytes";
import { encodeManifest, roundIdOf } from "@blindsum/core/round";
import { bytesOf, lanesOf } from "@blindsum/core/scheme";
import { addStream, createInvite, listUnfinishedRounds, revokeDevice } from "@blindsum/keyholder";
import { describe, expect, test } from "vitest";
import { Pads } from "../../packages/core/src/scheme/masked/pads.js";
import { STREAM, startSystem } from "../support/system.js";
import { playAggregator, WINDOW } from "./doubles.js";

async function setUp(stream = STREAM) {
  const system = await startSystem({ stream });
  const player = await playAggregator(system);
  const devices = await player.devices(3);
  const fresh = (window) => devices.map((device, index) => device.segment([{ kwh: index + 1 }], window));
  return { system, player, devices, fresh };
}

/** A segment of any span with the check lane that its device would have sent, without encrypting it all. */
function claimed(stream, device, span) {
  const entry = { ...device.segment([{ kwh: 0 }]), ...span };
  const { plaintext } = stream.layout;
  const sum = new BigUint64Array(plaintext.lanes);
  new Pads(device.secret, fromHex(entry.chain), plaintext).add(sum, entry.window, entry.from, entry.to, sum, 0);
  return { ...entry, check: stream.scheme.aggregator.checkOf(sum) };
}

describe("an aggregator that offers", () => {
  test.each([
    ["invented readings", (segment) => ({ ...segment, to: segment.to + 1 }), "wrong_check"],
    ["an invented chain", (segment) => ({ ...segment, chain: "00".repeat(16) }), "wrong_check"],
    ["a segment moved in time", (segment) => ({ ...segment, window: WINDOW + 1 }), "wrong_check"],
    ["a reversed segment", (segment) => ({ ...segment, from: segment.to, to: segment.from }), "bad_range"],
    ["an empty segment", (segment) => ({ ...segment, to: segment.from, check: "00".repeat(8) }), "bad_range"],
    ["numbers past the pad counter", (segment) => ({ ...segment, to: 2 ** 31 }), "bad_range"],
    ["a window beyond any date", (segment) => ({ ...segment, window: 2 ** 60 }), "bad_range"],
    ["an unknown key epoch", (segment) => ({ ...segment, epoch: 1 }), "bad_range"],
    ["an invented device", (segment) => ({ ...segment, device: "00".repeat(32) }), "unknown_device"],
  ])("%s is refused by name, and spends nothing", async (_, spoil, fault) => {
    const { system, player, fresh } = await setUp();
    const [first, ...rest] = fresh();
    expect(await player.offer([spoil(first), ...rest])).toMatchObject({
      type: "refused",
      code: "bad_segments",
      named: [fault],
    });
    await player.publish([first, ...rest]);
    expect(await system.rounds()).toMatchObject([{ round: 1, values: { kwh: { sum: 6 } } }]);
  });

  test("too few devices is refused, however many segments they have", async () => {
    const { player, fresh } = await setUp();
    expect(await player.offer([...fresh().slice(1), ...fresh().slice(1)])).toMatchObject({ code: "too_few_devices" });
    expect(await player.offer([])).toMatchObject({ code: "too_few_devices" });
  });

  test("one device's segment under another's name is refused", async () => {
    const { player, fresh } = await setUp();
    const [a, b, c] = fresh();
    expect((await player.offer([a, b, { ...a, device: c.device }])).named).toEqual(["wrong_check"]);
  });

  test("segments that overlap one another is refused", async () => {
    const { player, devices, fresh } = await setUp();
    const segments = fresh();
    expect((await player.offer([...segments, segments[0]])).named).toEqual(["overlap"]);
    const straddling = [
      { from: 10, to: 13 },
      { from: 12, to: 14 },
    ].map((span) => claimed(player.stream, devices[0], span));
    expect((await player.offer([...segments, ...straddling])).named).toEqual(["overlap"]);
  });

  test("numbers that the ledger has is refused, from the moment of acceptance and after a restart", async () => {
    const { system, player, devices, fresh } = await setUp();
    const spent = fresh();
    expect((await player.offer(spent)).type).toBe("accepted");
    await system.keyholder.close();
    await system.startKeyholder();
    const again = await playAggregator(system);
    const [, b, c] = fresh();
    expect((await again.offer([spent[0], b, c])).named).toEqual(["already_released"]);
    expect((await again.offer([claimed(player.stream, devices[0], { from: 0, to: 2 }), b, c])).named).toEqual([
      "already_released",
    ]);
  });

  test("a revoked device, or one of another stream, is refused", async () => {
    const { system, player, devices, fresh } = await setUp();
    await addStream({ dir: system.keys, stream: { ...STREAM, name: "other" } });
    const [foreign] = await player.devices(1, await createInvite({ dir: system.keys, stream: "other" }));
    expect((await player.offer([...fresh(), foreign.segment([{ kwh: 1 }])])).named).toEqual(["unknown_device"]);
    await revokeDevice({ dir: system.keys, device: devices[1].id.slice(0, 8) });
    expect((await player.offer(fresh())).named).toEqual(["revoked"]);
  });

  test("more readings than a round can hold is refused", async () => {
    const { player, devices } = await setUp({ ...STREAM, fields: { kwh: { type: "number", min: 0, max: 2 ** 46 } } });
    const { capacity } = player.stream.layout;
    const spans = (last) => [1, 1, last].map((to, index) => claimed(player.stream, devices[index], { from: 0, to }));
    expect((await player.offer(spans(capacity - 1))).code).toBe("over_capacity");
    expect((await player.offer(spans(capacity - 2))).type).toBe("accepted");
  });

  test("a manifest out of order, or under another id, is refused: one device could count as several", async () => {
    const { player, fresh } = await setUp();
    const { stream, calls } = player;
    const [[a, b], [again]] = [fresh(), fresh()];
    const offer = (entries, round) =>
      calls.call({ type: "offer", stream: fromHex(stream.digest), round, entries }, "refused", "accepted");
    const disordered = Buffer.concat([a, b, again].map((entry) => encodeManifest(stream, [entry])));
    expect((await offer(disordered, fromHex(roundIdOf(stream, disordered)))).code).toBe("bad_manifest");
    expect((await offer(encodeManifest(stream, fresh()), sha256("another"))).code).toBe("bad_manifest");
  });

  test("a known round gets its first answer, whatever has changed since", async () => {
    const { system, player, devices, fresh } = await setUp();
    const [good, few] = [fresh(), fresh().slice(0, 2)];
    const first = [await player.offer(good), await player.offer(few)];
    await revokeDevice({ dir: system.keys, device: devices[0].id });
    expect([await player.offer(good), await player.offer(few)]).toEqual(first);
    expect(first.map(({ type }) => type)).toEqual(["accepted", "refused"]);
  });
});

describe("Φ", () => {
  test("is not decrypted for a round that was not accepted", async () => {
    const { system, player, fresh } = await setUp();
    const few = fresh().slice(0, 2);
    await expect(player.release((await player.offer(few)).round, player.phiOf(few))).rejects.toMatchObject({
      code: "unknown_round",
    });
    expect(await system.rounds()).toEqual([]);
  });

  test("is final: a repeat gets the same answer, another is refused, and one round is published", async () => {
    const { system, player, fresh } = await setUp();
    const segments = fresh();
    const { round } = await player.offer(segments);
    expect(await listUnfinishedRounds({ dir: system.keys })).toMatchObject([
      { id: toHex(round), devices: 3, readings: 3 },
    ]);
    await expect(player.release(round, new Uint8Array(8))).rejects.toMatchObject({ code: "bad_phi" });
    for (let repeat = 0; repeat < 2; repeat++) {
      expect(await player.release(round, player.phiOf(segments))).toEqual({ type: "released", id: expect.any(Number) });
    }
    await expect(player.release(round, player.phiOf(segments.slice(1)))).rejects.toMatchObject({ code: "phi_changed" });
    expect(await system.rounds()).toMatchObject([{ id: toHex(round), values: { kwh: { sum: 6 } } }]);
    expect(await listUnfinishedRounds({ dir: system.keys })).toEqual([]);
  });

  test("with an impossible total is answered like any other, and published as suspect without values", async () => {
    const { system, player, fresh } = await setUp();
    await player.publish(fresh());
    const segments = fresh(WINDOW + 1);
    const phi = lanesOf(player.phiOf(segments));
    phi[2] += 2n ** 40n;
    expect(await player.release((await player.offer(segments)).round, bytesOf(phi))).toEqual({
      type: "released",
      id: expect.any(Number),
    });

    const [first, suspect] = await system.rounds();
    expect(suspect).toEqual({
      ...first,
      round: 2,
      id: suspect.id,
      from: first.to,
      to: suspect.to,
      suspect: true,
      values: {},
    });
    const metrics = await (await fetch(`${system.keyholder.url.replace("ws", "http")}/metrics`)).text();
    expect(metrics + JSON.stringify(system.log.lines)).not.toMatch(/suspect/);
  });
});

test("a field is withheld until its count exceeds the two busiest devices' readings, and running leaves it out", async () => {
  const { system, player, devices } = await setUp({ ...STREAM, fields: { ...STREAM.fields, on: { type: "flag" } } });
  // The devices send 3, 2 and 1 readings, so five values could have come from two of them.
  const roundWith = (values, window) => {
    const readings = Array.from({ length: 6 }, (_, index) => ({ on: true, kwh: index < values ? 1 : null }));
    return [readings.slice(0, 3), readings.slice(3, 5), readings.slice(5)].map((own, index) =>
      devices[index].segment(own, window),
    );
  };
  await player.publish(roundWith(5, WINDOW));
  await player.publish(roundWith(6, WINDOW + 1));
  const [first, second] = await system.rounds();
  expect(first.values).toEqual({ kwh: { withheld: true }, on: { count: 6, true: 6 } });
  expect(first.running).toEqual({ on: { count: 6, true: 6 } });
  expect(second).toMatchObject({
    values: { kwh: { count: 6 } },
    running: { kwh: { count: 6, sum: 6 }, on: { true: 12 } },
  });
});

test("rounds count from 1 and are marked late or pooled only when they are", async () => {
  const { system, player, devices, fresh } = await setUp();
  await player.publish(fresh());
  await player.publish(fresh());
  await player.publish(devices.map((device, index) => device.segment([{ kwh: 1 }], WINDOW + 2 * index)));
  const rounds = (await system.rounds()).map(({ id, values, running, stream, devices, readings, ...marks }) => marks);
  const [from, to] = ["2026-03-01T08:00:00.000Z", "2026-03-01T08:01:00.000Z"];
  expect(rounds).toEqual([
    { round: 1, from, to },
    { round: 2, from, to, late: true },
    { round: 3, from, to: "2026-03-01T08:05:00.000Z", pooled: true },
  ]);
});

test("the ledger is served whole, in pages that may end inside a chain", async () => {
  const { player, devices, fresh } = await setUp();
  const apart = Array.from({ length: 10_000 }, () => devices[0].segment([{ kwh: 1 }])).filter((_, index) => index % 2);
  const [, b, c] = fresh();
  await player.offer([...apart, b, c]);
  const served = [];
  for (let page = { next: "", ranges: [true] }; page.ranges.length > 0; served.push(...page.ranges)) {
    page = await player.calls.call({ type: "ledger", after: page.next }, "ledger");
  }
  const spanOf = ({ chain, from, to }) => `${typeof chain === "string" ? chain : toHex(chain)} ${from} ${to}`;
  expect(served.map(spanOf).sort()).toEqual([...apart, b, c].map(spanOf).sort());
});
