import { resetHorizons } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { spyOn } from "../faults/helpers.js";
import { MINUTE, startSystem, T0 } from "../support/system.js";
import { playAggregator, WINDOW } from "./doubles.js";

const KEEP = { keepMs: 10 * MINUTE };

function ledgerOf(player) {
  return player.calls.call({ type: "ledger", after: "" }, "ledger").then(({ ranges }) => ranges);
}

/** Three devices, each on a new chain for every round, and the keyholder restarted as it is told. */
async function setUp() {
  const system = await startSystem();
  await system.aggregator.close();
  const site = { system, player: await playAggregator(system) };
  const devices = await site.player.devices(3);
  return Object.assign(site, {
    devices,
    segmentsIn: (window, restart = true) =>
      devices.map((device) => {
        if (restart) device.restart();
        return device.segment([{ kwh: 1 }], window);
      }),
    async restart(options) {
      await system.keyholder.close();
      await system.startKeyholder(options);
      site.player = await playAggregator(system);
    },
  });
}

test("a forgotten number is never accepted again, even once the flag is gone or longer", async () => {
  const site = await setUp();
  const [old, kept] = [site.segmentsIn(WINDOW), site.segmentsIn(WINDOW + 11)];
  for (const segments of [old, kept]) await site.player.publish(segments);
  const { serial } = await site.player.offer(old);

  for (const options of [KEEP, {}, { keepMs: 1000 * MINUTE }]) {
    await site.restart(options);
    await expect.poll(() => ledgerOf(site.player)).toHaveLength(3);
    expect(await site.player.offer(old), "a known round").toMatchObject({ type: "accepted", serial });
    const again = await site.player.offer([old[0], ...site.segmentsIn(WINDOW + 11)]);
    expect(again.named).toEqual(["expired"]);
    const moved = await site.player.offer([{ ...old[0], window: WINDOW + 11 }, ...site.segmentsIn(WINDOW + 11)]);
    expect(moved.named).toEqual(["wrong_check"]);
  }
  expect((await site.player.offer(site.segmentsIn(WINDOW + 1))).type, "the horizon's own window").toBe("accepted");
});

test("a chain is kept whole while one of its windows is not before the horizon", async () => {
  const site = await setUp();
  await site.player.publish(site.segmentsIn(WINDOW + 11));
  // Its later numbers lie in an earlier window, as after a clock was set back.
  await site.player.publish(site.segmentsIn(WINDOW, false));
  site.segmentsIn(WINDOW, false);
  await site.player.publish(site.segmentsIn(WINDOW, false));
  await site.player.publish(site.segmentsIn(WINDOW));
  await site.restart(KEEP);
  const ranges = async () => (await ledgerOf(site.player)).map(({ from, to }) => `${from}-${to}`).sort();
  await expect.poll(ranges).toEqual(["0-2", "0-2", "0-2", "3-4", "3-4", "3-4"]);
});

test("a round that is dated ahead does not move the horizon past the clock", async () => {
  const site = await setUp();
  const now = Math.floor(Date.now() / MINUTE);
  for (const window of [WINDOW, now + 10_000]) await site.player.publish(site.segmentsIn(window));
  await site.restart(KEEP);
  await expect.poll(() => ledgerOf(site.player)).toHaveLength(3);
  expect((await site.player.offer(site.segmentsIn(now - 1))).type).toBe("accepted");
  expect((await site.player.offer(site.segmentsIn(now - 12))).named).toEqual(["expired", "expired", "expired"]);
});

test("without the flag nothing is forgotten", async () => {
  const site = await setUp();
  for (const window of [WINDOW, WINDOW + 100_000]) await site.player.publish(site.segmentsIn(window));
  await site.restart({});
  expect((await site.player.offer(site.segmentsIn(WINDOW))).type).toBe("accepted");
  expect(await ledgerOf(site.player)).toHaveLength(9);
});

test("an aggregator before revision 3 is given a fault that it knows", async () => {
  const site = await setUp();
  for (const window of [WINDOW, WINDOW + 11]) await site.player.publish(site.segmentsIn(window));
  await site.restart(KEEP);
  await expect.poll(() => ledgerOf(site.player)).toHaveLength(3);
  const older = await playAggregator(site.system, undefined, 2);
  expect((await older.offer(site.segmentsIn(WINDOW))).named).toEqual(["bad_range", "bad_range", "bad_range"]);
});

test.each(["publish", "offer"])("a reset keeps a forgotten round's window closed, after its %s", async (step) => {
  const now = spyOn(Date, "now").mockReturnValue(T0 + 1000 * MINUTE);
  const site = await setUp();
  const [forgotten, waiting] = [site.segmentsIn(WINDOW), site.segmentsIn(WINDOW + 1)];
  await site.player[step](forgotten);
  await site.player.publish(site.segmentsIn(WINDOW + 999));
  await site.restart(KEEP);
  await expect.poll(() => ledgerOf(site.player)).toHaveLength(3);
  expect((await site.player.offer(waiting)).named).toEqual(["expired", "expired", "expired"]);

  now.mockReturnValue(T0 + 2 * MINUTE);
  await expect(site.player.offer(waiting)).rejects.toMatchObject({ code: "keyholder_failed" });
  await resetHorizons({ dir: site.system.keys });
  expect((await site.player.offer([forgotten[0], ...site.segmentsIn(WINDOW + 1)])).named).toEqual(["expired"]);
  expect((await site.player.offer(waiting)).type, "a refusal under the wrong horizon is not kept").toBe("accepted");
});
