import { fromHex } from "@blindsum/core/bytes";
import { SEGMENT_FAULTS } from "@blindsum/core/round";
import { defineStream } from "@blindsum/core/stream";
import { describe, expect, test } from "vitest";
import { interpose, LINK_HOP, WINDOW } from "../../../test/protocol/doubles.js";
import { MINUTE, STREAM, startSystem, T0 } from "../../../test/support/system.js";
import { horizonFor } from "../src/forgetting/horizon.js";
import { bothStores, dial, hands, sendEach, sendOne } from "./both-stores.js";

const KEEP = { keepMs: 10 * MINUTE };
const sumsOf = (rounds) => rounds.map(({ values }) => values.kwh.sum);

async function restart(system, options) {
  await system.aggregator.close();
  await system.startAggregator(options);
}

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

  test("old chains are forgotten but for each device's newest, and one that wakes counts nothing twice and loses nothing", async () => {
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
    expect(await system.status()).toMatchObject({ lost: 1, setAside: [] });
  });

  test("a chain of an earlier release is taken to reach the present, and one whose segment may be sealed stays", async () => {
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
    await expect.poll(() => system.query("SELECT count(*) FROM chains")).toEqual([[12]]);
    expect(await system.query(`SELECT count(*) FROM chains WHERE newest_at > ${Date.now() - MINUTE}`)).toEqual([[3]]);
    expect(sumsOf(await system.settle())).toEqual([3, 3, 3, 3, 3]);
  });
});

test("what the keyholder calls expired is counted so, moves no horizon, and the rest is released", async () => {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    return link.url;
  };
  const system = await startSystem({ via });
  await sendEach(system.aggregator, await hands(system, 4), WINDOW);
  link.up = (message, reply) => {
    if (message.type !== "offer") return message;
    link.up = (later) => later;
    const faults = fromHex(`0${SEGMENT_FAULTS.indexOf("expired")}000000`);
    return void reply({ type: "refused", id: message.id, code: "bad_segments", faults });
  };
  expect(sumsOf(await system.settle())).toEqual([3]);
  const status = await system.status();
  expect([status.expired, status.setAside, status.horizon]).toEqual([1, [], undefined]);
});
