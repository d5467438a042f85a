// What honest timing gives away in version 1, and does not in version 2.
import { SEGMENT_FAULTS } from "@blindsum/core/round";
import { describe, expect, test } from "vitest";
import { connectHand } from "../faults/stalling-helpers.js";
import { interpose, LINK_HOP } from "../protocol/doubles.js";
import { blindsum } from "../support/command.js";
import { DAY, HOUR, MINUTE, range, SECOND, startFleet } from "./fleet.js";

const AMOUNT = { kwh: { type: "number", min: 0, max: 1000, required: true } };
const REGISTER = { kwh: { type: "counter", max: 1000, required: true } };
const METERS = { interval: "1h", settle: "0s", fields: REGISTER };

describe("nine devices that upload their logs three seconds apart", () => {
  async function play(version) {
    const fleet = await startFleet({ version, interval: "1h", fields: AMOUNT }, 9);
    for (const home of range(9)) {
      await fleet.passTo(6 * HOUR + home * 3 * SECOND);
      await fleet.send([home], [0, 1], () => 2 ** home);
    }
    await fleet.passTo(8 * HOUR);
    return fleet.rounds();
  }

  test("are published in threes in version 1", async () => {
    expect((await play(1)).filter(([window]) => window === 0)).toEqual([
      [0, 3, 0b111],
      [0, 3, 0b111_000, "late"],
      [0, 3, 0b111_000_000, "late"],
    ]);
  });

  test("are published together in version 2", async () => {
    expect(await play(2)).toEqual([0, 1].map((window) => [window, 9, 511]));
  });
});

describe("of eight live meters, two are switched off and one only loses its network", () => {
  const PROFILE = [7, 90, 31];

  async function play(version) {
    const fleet = await startFleet({ version, ...METERS }, 8);
    await fleet.passTo(HOUR);
    await fleet.send(range(8), [0], () => 1);
    for (const window of [1, 2, 3]) {
      await fleet.passTo((window + 1) * HOUR);
      await fleet.send(range(5), [window], () => 1);
    }
    await fleet.passTo(6 * HOUR);
    // The rise of a meter that was off is spread evenly.
    await fleet.send([5, 6, 7], [1, 2, 3], (home, window) => (home === 7 ? PROFILE[window - 1] : 5));
    const status = await fleet.passTo(9 * HOUR);
    return { fleet, status, late: (await fleet.rounds()).slice(4) };
  }

  test("version 1 publishes that home's profile, plus a constant", async () => {
    expect((await play(1)).late).toEqual(PROFILE.map((kwh, index) => [index + 1, 3, kwh + 10, "late"]));
  });

  test("version 2 says what they wait for, and publishes one sum a day later", async () => {
    const { fleet, status, late } = await play(2);
    expect(late).toEqual([]);
    const dueAt = fleet.timeOf(DAY + 6 * HOUR);
    expect(status.windows).toMatchObject(
      Array(3).fill({ state: "held", devices: 3, expected: 8, lacks: 2, dueAt, waitsFor: ["crowd"] }),
    );
    const { aggregator, files } = fleet.system;
    const access = ["--aggregator", aggregator.url, "--token-file", files.aggregatorToken];
    const { stdout } = await blindsum(["status", ...access, "--format", "table"]);
    expect(stdout).toMatch(/3 windows waiting for a crowd.*"crowd".*expected.*held +3 .* 8 +2 /s);
    await fleet.passTo(DAY + 6 * HOUR);
    await expect.poll(async () => (await fleet.rounds()).slice(4)).toEqual([[1, 3, 128 + 30, "pooled"]]);
  });

  test("a restart of the aggregator forgets neither who is expected nor which windows are late", async () => {
    const { fleet, status } = await play(2);
    await fleet.system.aggregator.close();
    await fleet.system.startAggregator();
    expect(await fleet.rest()).toEqual(status);
  });
});

describe("a backlog of 1,440 readings that arrives with two stragglers", () => {
  async function play(version) {
    const fleet = await startFleet(
      { version, interval: "1d", scheme: "tagged", minDevices: 3, fields: AMOUNT, ...(version > 1 && { crowd: 3 }) },
      6,
    );
    await fleet.passTo(DAY);
    await fleet.send([0, 1, 2], [0], () => 1);
    await fleet.passTo(DAY + 2 * HOUR);
    await fleet.send([3, 4, 5], [0], (home) => (home === 5 ? Array(1440).fill(2) : 1));
    await fleet.passTo(DAY + 4 * HOUR);
    return fleet;
  }

  test("is nearly all of a late round in version 1", async () => {
    expect((await (await play(1)).rounds()).at(-1)).toEqual([0, 3, 2882, "late"]);
  });

  test("is in no round in version 2, not even a pool, and status says why", async () => {
    const fleet = await play(2);
    await fleet.passTo(6 * DAY);
    const [status] = (await fleet.system.aggregator.flush()).streams;
    expect(await fleet.rounds()).toEqual([[0, 3, 3]]);
    expect(status).toMatchObject({ uneven: 1442, windows: [{ state: "held", waitsFor: ["maxImbalance"] }] });
  });
});

test("a flush never seals a late round without a crowd, and pools only once in poolEvery", async () => {
  const fleet = await startFleet({ version: 2, ...METERS }, 9);
  const flush = () => fleet.system.aggregator.flush();
  await fleet.passTo(2 * HOUR);
  await fleet.send(range(6), [0, 1], () => 1);
  await flush();
  for (const window of [0, 1]) {
    await fleet.send([6, 7, 8], [window], () => 10);
    await flush();
  }
  // The third is a pool, though it has one window.
  expect(await fleet.rounds()).toEqual([
    [0, 6, 6],
    [1, 6, 6],
    [0, 3, 30, "late"],
  ]);
  await fleet.passTo(2 * HOUR + DAY - MINUTE);
  await flush();
  expect(await fleet.rounds()).toHaveLength(3);
  await fleet.passTo(2 * HOUR + DAY);
  await expect.poll(fleet.rounds).toHaveLength(4);
});

test("a restart forgets neither who has sent, nor which windows are late, nor the last pool", async () => {
  const fleet = await startFleet({ version: 2, interval: "1h", fields: AMOUNT }, 9);
  async function restart() {
    await fleet.system.aggregator.close();
    await fleet.system.startAggregator();
    await fleet.rest();
  }
  // By now a device is expected only for what it has sent.
  await fleet.passTo(48 * HOUR);
  await fleet.send(range(9), [47], () => 1);
  await fleet.passTo(50 * HOUR);
  await fleet.send(range(6), [48, 49], () => 1);
  await fleet.passTo(52 * HOUR);
  await restart();
  await fleet.send([6, 7, 8], [48], () => 10);
  expect((await fleet.passTo(54 * HOUR)).windows).toMatchObject([{ state: "held", expected: 9, lacks: 2 }]);

  await fleet.system.aggregator.flush();
  await restart();
  await fleet.send([6, 7, 8], [49], () => 100);
  await fleet.system.aggregator.flush();
  expect((await fleet.rounds()).map(([, , sum]) => sum)).toEqual([9, 6, 6, 30]);
});

test("a keyholder that refuses some of a crowd gets no round of the rest", async () => {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    return link.url;
  };
  const fleet = await startFleet({ version: 2, ...METERS }, 8, { via });
  await fleet.passTo(HOUR);
  await fleet.send(range(5), [0], () => 1);
  const faults = Uint8Array.of(SEGMENT_FAULTS.indexOf("wrong_check"), 0, 0, 0, 0);
  link.down = (answer) =>
    answer.type === "accepted" ? { type: "refused", id: answer.id, code: "bad_segments", faults } : answer;
  expect(await fleet.passTo(3 * HOUR)).toMatchObject({
    setAside: [{ reason: "wrong_check", readings: 1 }],
    windows: [{ state: "held", devices: 4, lacks: 1 }],
  });
});

test("a new store takes the windows before it for late, since they may have had a round", async () => {
  const fleet = await startFleet({ version: 2, interval: "1h", fields: AMOUNT }, 8);
  // By now a device is expected only for what it has sent, which the new store does not know.
  await fleet.passTo(49 * HOUR);
  await fleet.send(range(5), [48], () => 1);
  await fleet.passTo(51 * HOUR);
  await fleet.system.aggregator.close();
  await fleet.system.startAggregator({ dir: `${fleet.system.dir}/new` });
  await fleet.send(range(5), [50], () => 2);
  await fleet.send([5, 6, 7], [48], () => 10);
  expect((await fleet.passTo(54 * HOUR)).windows).toMatchObject([{ state: "held", expected: 8, waitsFor: ["crowd"] }]);
  expect((await fleet.rounds()).map(([, , sum]) => sum)).toEqual([5, 10]);
});

test("devices that a keyholder never judges stay expected, so the few that it chooses are no crowd", async () => {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    return link.url;
  };
  const fleet = await startFleet({ version: 2, scheme: "proved", ...METERS }, 8, { via });
  await fleet.passTo(3 * DAY);
  await fleet.send([0, 1, 2], [71], () => 1);
  link.down = (answer) =>
    answer.type === "verdicts" ? { ...answer, runs: answer.runs.map(() => new Uint8Array()) } : answer;
  for (const home of fleet.homes.slice(3)) {
    const socket = await connectHand(fleet.system, home);
    socket.send(home.segment([{ kwh: 1 }], Date.now() / HOUR - 1).frame);
  }
  await expect.poll(async () => (await fleet.system.status()).unjudged).toBe(5);
  const { windows } = await fleet.passTo(3 * DAY + 2 * HOUR);
  expect(windows).toMatchObject([{ state: "held", devices: 3, expected: 8 }]);
});
