// The ways in which fleets really send each give one round for each window, over all who sent.
import { Sqlite } from "@blindsum/server/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { SQLITE_MIGRATIONS } from "../../packages/aggregator/src/store/dialects.js";
import { DAY, HOUR, MINUTE, range, SECOND, startFleet } from "./fleet.js";

const METERS = { version: 2, interval: "15m", settle: "0s", fields: { kwh: { type: "counter", max: 10_000 } } };
const useOf = (home, window) => 1 + home + 40 * (window & 127);
/** The one round of each of these windows, over these homes. */
const whole = (homes, windows) =>
  windows.map((window) => [window, homes.length, homes.reduce((sum, home) => sum + useOf(home, window), 0)]);

test("a complete live window is published after grace, and one with a dead meter after wait", async () => {
  const fleet = await startFleet(METERS, 30);
  const [all, alive] = [range(30), range(29)];
  await fleet.passTo(15 * MINUTE);
  await fleet.send(all, [0], useOf);
  await fleet.passTo(15 * MINUTE + 2 * SECOND);
  expect(await fleet.rounds()).toEqual(whole(all, [0]));

  for (const window of [1, 2, 3]) {
    const end = (window + 1) * 15 * MINUTE;
    await fleet.passTo(end);
    await fleet.send(alive.slice(0, 20), [window], useOf);
    const { windows } = await fleet.passTo(end + MINUTE);
    const dueAt = fleet.timeOf(end + 15 * MINUTE);
    expect(windows.at(-1)).toMatchObject({ state: "open", devices: 20, expected: 30, dueAt, waitsFor: ["wait"] });
    await fleet.send(alive.slice(20), [window], useOf);
  }
  await fleet.passTo(2 * HOUR);
  expect((await fleet.rounds()).slice(1)).toEqual(whole(alive, [1, 2, 3]));

  // After a day the dead meter is no longer expected.
  await fleet.passTo(DAY + 30 * MINUTE);
  await fleet.send(alive, [97], useOf);
  await fleet.passTo(DAY + 30 * MINUTE + 2 * SECOND);
  expect((await fleet.rounds()).slice(4)).toEqual(whole(alive, [97]));
});

test.each([
  ["an aggregator that was down for three days waits for the fleet to return", true],
  ["a fleet that was silent for three days is waited for", false],
])("%s", async (_, isDown) => {
  const fields = { kwh: { type: "number", min: 0, max: 10_000 } };
  const fleet = await startFleet({ version: 2, interval: "6h", wait: "5m", fields }, 9);
  await fleet.passTo(6 * HOUR);
  await fleet.send(range(9), [0], useOf);
  await fleet.passTo(7 * HOUR);
  const back = 3 * DAY + 12 * HOUR;
  const early = isDown ? range(3, 6) : [];
  await fleet.send(early, [1], useOf);
  if (isDown) {
    await fleet.system.aggregator.close();
    fleet.setClock(back);
    await fleet.system.startAggregator();
    await fleet.rest();
  } else for (const day of [1, 2, 3]) await fleet.passTo(day * 22 * HOUR);
  // The newest window has only just ended, and expects nobody.
  for (const turn of range(3)) {
    await fleet.passTo(back + (turn * 20 + (isDown ? 10 : 0)) * MINUTE);
    const homes = range(3, 3 * turn);
    await fleet.send(homes, early.includes(homes[0]) ? range(12, 2) : range(13, 1), useOf);
  }
  await fleet.passTo(back + 2 * HOUR);
  expect((await fleet.rounds()).sort(([a], [b]) => a - b)).toEqual(whole(range(9), range(14)));
});

test("daily uploads at different hours wait for one another, with a wait of a day", async () => {
  const fleet = await startFleet({ ...METERS, interval: "6h", wait: "1d" }, 6);
  for (const day of [1, 2, 3]) {
    for (const home of range(6)) {
      await fleet.passTo(day * DAY + home * 4 * HOUR + MINUTE);
      await fleet.send([home], range(4, 4 * (day - 1)), useOf);
    }
  }
  await fleet.passTo(4 * DAY);
  expect(await fleet.rounds()).toEqual(whole(range(6), range(12)));
});

test("a history that is loaded one device after another is published whole", async () => {
  const fleet = await startFleet(METERS, 12, { from: "any" });
  const windows = range(96, -1000);
  for (const home of range(12)) {
    await fleet.passTo(home * 10 * MINUTE);
    await fleet.send([home], windows, useOf);
  }
  expect((await fleet.passTo(2 * HOUR)).windows[0]).toMatchObject({ state: "open", devices: 12, waitsFor: ["hold"] });
  await fleet.passTo(3 * HOUR);
  expect(await fleet.rounds()).toEqual(whole(range(12), windows));
});

test("a device that loads its history hours before the others does not use up their timer", async () => {
  const fleet = await startFleet(METERS, 9, { from: "any" });
  for (const home of range(9)) {
    await fleet.passTo(home && 4 * HOUR + home * 3 * SECOND);
    await fleet.send([home], [-100], useOf);
  }
  await fleet.passTo(6 * HOUR);
  expect(await fleet.rounds()).toEqual(whole(range(9), [-100]));
});

test("a clock that was a year ahead for a moment holds no window back", async () => {
  const fleet = await startFleet(METERS, 3);
  await fleet.send(range(3), [0], useOf);
  await fleet.passTo(365 * DAY);
  await fleet.passTo(20 * MINUTE);
  await fleet.passTo(2 * HOUR);
  expect(await fleet.rounds()).toEqual(whole(range(3), [0]));
});

test("the pieces of a window that has gone quiet are put together, so that no pool has to read them all", async () => {
  const fleet = await startFleet(
    { ...METERS, settle: undefined, fields: { kwh: { type: "number", min: 0, max: 9 } } },
    3,
  );
  for (const _ of range(5)) await fleet.send([0], [0], () => 1);
  const store = new Sqlite(`${fleet.system.dir}/sums/aggregator.db`, SQLITE_MIGRATIONS);
  onTestFinished(() => store.close());
  await fleet.passTo(MINUTE);
  await expect.poll(() => store.all("SELECT pieces, readings FROM parcels")).toEqual([[1, 5]]);
});
