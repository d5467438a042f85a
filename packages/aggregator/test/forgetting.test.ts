import { toHex } from "@blindsum/core/bytes";
import { LIMITS } from "@blindsum/core/limits";
import { SEGMENT_FAULTS } from "@blindsum/core/round";
import { defineStream } from "@blindsum/core/stream";
import { horizonFor } from "@blindsum/server";
import { describe, expect, test } from "vitest";
import { withLimits } from "../../../test/faults/stalling-helpers.js";
import { interpose, LINK_HOP, WINDOW } from "../../../test/protocol/doubles.js";
import { MINUTE, STREAM, T0 } from "../../../test/support/system.js";
import { bothStores, dial, hands, sendEach, sendOne } from "./both-stores.js";

const KEEP = { keepMs: 10 * MINUTE };
const sumsOf = (rounds) => rounds.map(({ values }) => values.kwh.sum);

async function restart(system, options) {
  await system.aggregator.close();
  await system.startAggregator(options);
}

/** Each hand begins a new chain, and a round of this window is released. */
async function releaseAnew(system, all, window) {
  for (const hand of all) hand.restart();
  const answers = await sendEach(system.aggregator, all, window);
  await system.settle();
  return answers;
}

const chainsIn = async (system) => (await system.query("SELECT count(*) FROM chains"))[0][0];

test("neither the clock nor a round that is dated ahead moves a horizon alone", () => {
  const stream = defineStream(STREAM);
  expect(horizonFor(stream, WINDOW, T0 + 1000 * MINUTE, 10 * MINUTE)).toBe(WINDOW - 10);
  expect(horizonFor(stream, WINDOW + 1000, T0, 10 * MINUTE)).toBe(WINDOW - 10);
  // A window that the horizon cuts is not before it.
  expect(horizonFor(stream, WINDOW, T0, 9.5 * MINUTE)).toBe(WINDOW - 10);
});

describe.each(bothStores())("%s", (_name, start) => {
  test("readings before the horizon expire, held ones too, and the horizon outlives the flag and a longer one", async () => {
    const system = await start();
    const [late, ...others] = await hands(system, 4);
    await sendOne(system.aggregator, late, WINDOW - 11);
    await sendEach(system.aggregator, others, WINDOW);
    await system.settle();
    expect(await system.status()).toMatchObject({ held: { readings: 1 }, expired: 0 });

    await restart(system, KEEP);
    await expect.poll(system.status).toMatchObject({ held: { readings: 0 }, expired: 1 });
    for (const options of [{}, { keepMs: 100 * MINUTE }]) {
      await restart(system, options);
      expect(await sendOne(system.aggregator, late, WINDOW - 11)).toMatchObject({ type: "ack", expired: 1 });
    }
    expect(await sendOne(system.aggregator, late, WINDOW - 10)).not.toHaveProperty("expired");

    const [old, current] = [await dial(system.aggregator, late, 2), await dial(system.aggregator, late)];
    const { frame } = late.segment([{ kwh: 1 }], WINDOW - 11);
    expect(await old.ask(frame)).toEqual({ type: "ack", chain: frame.chain, next: 5 });
    expect(await current.ask(frame)).not.toHaveProperty("expired");
    expect(await old.ask({ type: "count" })).not.toHaveProperty("expired");
    expect(await current.ask({ type: "count" })).toMatchObject({ readings: 1, expired: 4 });
    expect(await system.status()).toMatchObject({ expired: 4, horizon: new Date(T0 - 10 * MINUTE).toISOString() });
  });

  test("old chains are forgotten but for each device's newest, and one that wakes counts nothing twice", async () => {
    const system = await start({ stream: { ...STREAM, maxReadings: 2 } });
    const [first, second, third, idle] = await hands(system, 4);
    const three = [first, second, third];
    const [{ frame }] = await sendEach(system.aggregator, [...three, idle], WINDOW - 30);
    const sleeper = second.segment([{ kwh: 100 }], WINDOW).frame;
    // This one's chain has lost a reading for good.
    third.segment([{ kwh: 1 }], WINDOW - 30);
    await sendOne(system.aggregator, third, WINDOW - 30);
    for (const window of [WINDOW - 20, WINDOW - 10, WINDOW]) {
      for (const hand of three) hand.restart();
      await sendEach(system.aggregator, three, window);
    }
    await system.settle();
    await restart(system, KEEP);
    const rows = () => system.query("SELECT count(*) FROM chains UNION ALL SELECT count(*) FROM window_counts");
    await expect.poll(rows).toEqual([[7], [6]]);
    expect(await system.query("SELECT sum(runs) FROM device_totals")).toEqual([[6]]);
    await expect.poll(() => system.log.lines.find(({ chains }) => chains)).toMatchObject({ chains: 6, counts: 7 });

    expect(await (await dial(system.aggregator, first)).ask(frame)).toMatchObject({ next: 1, expired: 1 });
    expect(await (await dial(system.aggregator, second)).ask({ ...sleeper, oldest: 1 })).toMatchObject({ next: 2 });
    await sendEach(system.aggregator, [first, idle], WINDOW);
    expect(sumsOf(await system.settle())).toEqual([5, 3, 3, 3, 102]);
    // Nothing tells the sleeper's first reading, which was released, from one that a restore has lost.
    expect(await system.status()).toMatchObject({ lost: 2, setAside: [] });
  });

  test("a loss shows and counts as a skip where chains were forgotten, and a refused skip stores nothing", async () => {
    withLimits(LIMITS, { skipsOfDeviceInDay: 1 });
    const system = await start({ aggregator: KEEP });
    const three = await hands(system, 3);
    await releaseAnew(system, three, WINDOW - 30);
    await releaseAnew(system, three, WINDOW);
    await expect.poll(() => chainsIn(system)).toBe(3);

    const [hand] = three;
    const skip = (readings) => {
      hand.restart();
      hand.segment(Array(readings).fill({ kwh: 1 }), WINDOW);
      return sendOne(system.aggregator, hand, WINDOW);
    };
    expect(await skip(1)).toMatchObject({ type: "ack", next: 2 });
    expect.soft(await system.status()).toMatchObject({ lost: 1 });
    for (const readings of [1, 2, 2, 2]) expect.soft(await skip(readings)).toMatchObject({ code: "too_many_skips" });
    expect(await chainsIn(system)).toBe(4);
  });

  test("a window far ahead keeps a chain only if a reading was folded in it", async () => {
    const system = await start({ stream: { ...STREAM, maxReadings: 1 } });
    const [hand] = await hands(system, 1);
    const farAhead = Math.floor(Date.UTC(2099, 0, 1) / MINUTE);
    const newestOf = async ({ chain }) =>
      (await system.query(`SELECT newest_at FROM chains WHERE id = '${toHex(chain)}'`))[0][0];

    const repeated = await sendOne(system.aggregator, hand, WINDOW);
    await (await dial(system.aggregator, hand)).ask({ ...repeated.frame, window: farAhead });
    expect.soft(await newestOf(repeated)).toBe(T0);

    hand.restart();
    expect(await newestOf(await sendOne(system.aggregator, hand, farAhead))).toBe(farAhead * MINUTE);

    hand.restart();
    const excess = await sendOne(system.aggregator, hand, farAhead);
    expect(excess).toMatchObject({ excess: 1 });
    // It still lasts for the time to keep, so that a frame that is sent again is a repeat.
    expect(await newestOf(excess)).toBeGreaterThan(T0);
    expect(await newestOf(excess)).toBeLessThan(Date.now() + 60 * MINUTE);
  });

  test("a chain that the ledger shows to have gone on since a backup is not forgotten for its age in the backup", async () => {
    const system = await start();
    const three = await hands(system, 3);
    await releaseAnew(system, three, WINDOW - 30);
    const [{ frame }] = await sendEach(system.aggregator, three, WINDOW);
    await system.settle();
    // As a backup from between the two rounds has it.
    await system.aggregator.close();
    await system.query(`UPDATE chains SET next_number = 1, newest_at = ${T0 - 30 * MINUTE}`);
    await system.query("UPDATE keyholder SET serial = 1");
    await system.startAggregator();
    await releaseAnew(system, three, WINDOW - 20);
    await releaseAnew(system, three, WINDOW + 1);

    await restart(system, KEEP);
    await expect.poll(() => system.log.lines.find(({ chains }) => chains)).toMatchObject({ chains: 3 });
    expect(await (await dial(system.aggregator, three[0])).ask({ ...frame, oldest: 1 })).toMatchObject({ next: 2 });
    expect(await system.status()).toMatchObject({ skipped: 3, lost: 0, held: { readings: 0 } });
  });

  test("a chain of an earlier release is taken to reach the present, and an open segment outlasts its chain", async () => {
    const system = await start();
    const three = await hands(system, 3);
    const sendAnew = (window) => {
      for (const hand of three) hand.restart();
      return sendEach(system.aggregator, three, window);
    };
    await sendAnew(WINDOW - 40);
    await system.query("UPDATE chains SET newest_at = NULL");
    await sendAnew(WINDOW - 30);
    await system.settle();
    await sendAnew(WINDOW);
    await system.settle();
    await sendAnew(WINDOW - 20);
    await sendAnew(WINDOW + 1);
    await restart(system, KEEP);
    await expect.poll(() => system.query("SELECT count(*) FROM chains")).toEqual([[9]]);
    expect(await system.query(`SELECT count(*) FROM chains WHERE newest_at > ${Date.now() - MINUTE}`)).toEqual([[3]]);
    expect(sumsOf(await system.settle())).toEqual([3, 3, 3, 3, 3]);
  });

  test("what the keyholder calls expired is only set aside, until this horizon passes it too", async () => {
    let link;
    const via = async (url) => {
      link = await interpose(url, LINK_HOP);
      return link.url;
    };
    const system = await start({ via });
    const four = await hands(system, 4);
    await sendEach(system.aggregator, four, WINDOW);
    link.up = (message, reply) => {
      if (message.type !== "offer") return message;
      link.up = (later) => later;
      const faults = Uint8Array.of(SEGMENT_FAULTS.indexOf("expired"), 0, 0, 0);
      return void reply({ type: "refused", id: message.id, code: "bad_segments", faults });
    };
    expect(sumsOf(await system.settle())).toEqual([3]);
    const status = await system.status();
    expect(status).toMatchObject({ expired: 0, setAside: [{ reason: "expired", readings: 1 }] });
    expect(status).not.toHaveProperty("horizon");

    await releaseAnew(system, four, WINDOW + 11);
    await restart(system, KEEP);
    await expect.poll(system.status).toMatchObject({ expired: 1, setAside: [] });
  });
});
