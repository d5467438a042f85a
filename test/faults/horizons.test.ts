// Both servers and their devices share one host, whose clock is a year ahead for a while.
import * as keyholder from "@blindsum/keyholder";
import { PacedClock } from "@blindsum/server";
import { describe, expect, test } from "vitest";
import { bothStores, dial, hands, sendEach, sendOne } from "../../packages/aggregator/test/both-stores.js";
import { interpose, LINK_HOP, playAggregator, WINDOW } from "../protocol/doubles.js";
import { blindsum } from "../support/command.js";
import { MINUTE, recordingLog, STREAM, sendFromEach, T0 } from "../support/system.js";
import { spyOn, totalsOf } from "./helpers.js";
import { deliver } from "./stalling-helpers.js";

const DAY = 24 * 60 * MINUTE;
const KEEP = { keepMs: 30 * DAY };
const BOTH_KEEP = { aggregator: KEEP, keyholder: KEEP };
const AHEAD = T0 + 365 * DAY;

/** It stands still until the test sets it. Timers and steady time run as ever. */
function hostClock(now) {
  const clock = { now };
  spyOn(Date, "now").mockImplementation(() => clock.now);
  return clock;
}

/** A keyholder moves its horizons as it starts, and otherwise only now and then. */
async function restartBoth(system) {
  await system.aggregator.close();
  await system.keyholder.close();
  await system.startKeyholder();
  await system.startAggregator();
}

const faultsOf = async (system) => (await system.aggregator.status()).faults ?? [];

const STORES = bothStores();

// PostgreSQL has a clock of its own, which a test cannot set.
describe.each(STORES.slice(0, 1))("%s", (_name, start) => {
  test("a clock that steps ahead moves no horizon, though both servers restart under it", async () => {
    const clock = hostClock(T0 + MINUTE);
    const system = await start(BOTH_KEEP);
    const three = await hands(system, 3);
    await sendEach(system.aggregator, three, WINDOW, 1);
    await system.settle();

    clock.now = AHEAD + MINUTE;
    for (const window of [AHEAD / MINUTE - 1, AHEAD / MINUTE]) {
      await sendEach(system.aggregator, three, window, 2);
      await system.settle();
      await restartBoth(system);
    }
    expect(Date.parse((await system.status()).horizon)).toBeLessThan(T0 - 29 * DAY);

    clock.now = T0 + 2 * MINUTE;
    await sendEach(system.aggregator, three, WINDOW + 1, 3);
    expect(totalsOf(await system.settle()).at(-1)).toEqual([3, 9]);
    expect(await system.status()).toMatchObject({ expired: 0, setAside: [] });
  });

  test("readings wait while a horizon lies ahead, and count once after it is reset", async () => {
    // A store that is made under the wrong clock has nothing to check it against.
    const clock = hostClock(AHEAD + MINUTE);
    const system = await start(BOTH_KEEP);
    const three = await hands(system, 3);
    const forgotten = await sendEach(system.aggregator, three, WINDOW, 1);
    await system.settle();
    for (const hand of three) hand.restart();
    await sendEach(system.aggregator, three, AHEAD / MINUTE, 2);
    await system.settle();
    await restartBoth(system);
    const { calls } = await playAggregator(system);
    await expect.poll(async () => (await calls.call({ type: "ledger", after: "" }, "ledger")).ranges).toHaveLength(3);
    await expect.poll(() => system.query("SELECT count(*) FROM chains")).toEqual([[3]]);
    clock.now = T0 + 2 * MINUTE;

    const devices = await system.devices(3);
    const sent = sendFromEach(devices, { kwh: 3 }, T0 + MINUTE);
    await expect.poll(() => system.log.lines.some(({ message }) => /horizon.*keeps trying/.test(message))).toBe(true);
    expect(await faultsOf(system)).toMatchObject([
      { code: "horizon_ahead", message: expect.stringContaining("reset-horizon") },
    ]);
    expect(await system.status()).toMatchObject({ expired: 0, openWindows: 0 });

    expect(await system.aggregator.resetHorizons()).not.toHaveProperty("faults");
    await sent;
    const flushed = system.aggregator.flush();
    await expect
      .poll(() => faultsOf(system))
      .toEqual([{ code: "keyholder_failed", message: expect.stringContaining("reset-horizon") }]);
    expect(await keyholder.resetHorizons({ dir: system.keys })).toEqual([
      { stream: "meters", horizon: new Date(T0 + MINUTE).toISOString() },
    ]);
    await flushed;

    // Neither server remembers these chains, and their readings are in a total. One more makes it another round.
    await sendOne(system.aggregator, three[0], WINDOW);
    for (const [index, hand] of three.entries())
      await (await dial(system.aggregator, hand)).ask(forgotten[index].frame);
    expect(totalsOf(await system.settle())).toEqual([
      [3, 3],
      [3, 6],
      [3, 9],
    ]);
    expect(await system.status()).toMatchObject({ setAside: [{ reason: "expired", readings: 4 }] });
  });

  test("the rounds of a stream that the keyholder cannot take yet hold up no other stream's", async () => {
    const stuck = new Set();
    const via = async (url) => {
      const link = await interpose(url, LINK_HOP);
      let first;
      link.up = (request) => {
        first ??= request.type === "offer" ? String(request.stream) : undefined;
        if (request.type === "offer" && String(request.stream) === first) stuck.add(request.id);
        return request;
      };
      const failed = { type: "failed", code: "keyholder_failed", message: "its horizon lies ahead" };
      link.down = (answer) => (stuck.has(answer.id) ? { ...failed, id: answer.id } : answer);
      return link.url;
    };
    const system = await start({
      via,
      stream: { ...STREAM, minDevices: 1 },
      aggregator: { manual: false, graceMs: 0 },
    });
    const [hand] = await hands(system, 1);
    const frames = Array.from({ length: 520 }, (_, step) => hand.segment([{ kwh: 1 }], WINDOW + step).frame);
    await deliver(system, hand, frames);
    await expect.poll(async () => (await system.status()).unreleased.rounds).toBe(520);

    await keyholder.addStream({ dir: system.keys, stream: { ...STREAM, name: "next", minDevices: 1 } });
    const device = await system.device({ invite: await keyholder.createInvite({ dir: system.keys, stream: "next" }) });
    await sendFromEach([device], { kwh: 7 });
    await expect.poll(async () => totalsOf(await system.rounds({ stream: "next" }))).toEqual([[1, 7]]);
    expect(await faultsOf(system)).toMatchObject([{ code: "keyholder_failed" }]);
  });

  test("a reset leaves a horizon that lies in the past", async () => {
    hostClock(T0 + MINUTE);
    const system = await start({ aggregator: { keepMs: MINUTE }, keyholder: { keepMs: MINUTE } });
    await sendEach(system.aggregator, await hands(system, 3), WINDOW);
    await system.settle();
    await restartBoth(system);
    const { horizon } = await system.status();
    await system.aggregator.close();
    await system.startAggregator(KEEP);
    expect((await system.aggregator.resetHorizons()).streams).toMatchObject([{ horizon }]);
    expect(await keyholder.resetHorizons({ dir: system.keys })).toEqual([]);
  });
});

describe.each(STORES)("%s", (_name, start) => {
  test("a released device keeps trying under a horizon that a release stored, until the command resets it", async () => {
    const system = await start({ aggregator: KEEP });
    const three = await hands(system, 3);
    await sendEach(system.aggregator, three, WINDOW);
    await system.settle();
    const present = Math.floor(Date.now() / MINUTE);
    await system.query(`UPDATE horizons SET released = ${present + 500_000}, horizon = ${present + 450_000}`);

    const { frame, ...answer } = await sendOne(system.aggregator, three[0], present);
    expect(answer).toMatchObject({ code: "aggregator_failed", message: expect.stringContaining("horizon") });
    const target = ["--aggregator", system.aggregator.url, "--token-file", system.files.aggregatorToken];
    expect((await blindsum(["status", ...target])).stderr).toMatch(
      /fault: readings are refused: the aggregator's horizon/,
    );
    expect(await blindsum(["reset-horizon", ...target])).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/takes readings from/),
    });
    expect(await blindsum(["reset-horizon", "--dir", system.keys])).toMatchObject({ status: 0 });
    expect(await (await dial(system.aggregator, three[0])).ask(frame)).toEqual({
      type: "ack",
      chain: frame.chain,
      next: 2,
    });
  });
});

test("nodes that share a store count time no faster than one, and a clock that is behind loses none", () => {
  let [steady, stored] = [0, T0];
  const log = recordingLog();
  const nodes = [1, 2, 3].map((origin) => new PacedClock({ monotonic: () => steady + origin * DAY, log }));
  const passMinute = (now) => {
    for (const node of nodes) stored = Math.max(stored, node.read(stored, now));
    steady += MINUTE;
  };
  for (const now of [AHEAD, AHEAD, 0, 0, AHEAD]) passMinute(now);
  expect(stored).toBe(T0 + 4 * MINUTE);
  expect(log.lines).toMatchObject(
    nodes.map(() => ({ code: "clock_behind", message: expect.stringContaining("reset-horizon") })),
  );
  // As an operator's reset does.
  stored = T0 - DAY;
  for (const now of [AHEAD, AHEAD]) passMinute(now);
  expect(stored).toBe(T0 - DAY + MINUTE);
});
