import { createInvite } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { startSystem } from "../support/system.js";
import { playAggregator, WINDOW } from "./doubles.js";

async function setUp() {
  const system = await startSystem();
  await system.aggregator.close();
  const player = await playAggregator(system);
  const devices = await player.devices(3);
  const segmentsIn = (window) => devices.map((device) => device.segment([{ kwh: 1 }], window));
  return { system, player, devices, segmentsIn };
}

async function commitsOfOffers({ keyholder }) {
  const metrics = await (await fetch(`${keyholder.url.replace("ws", "http")}/metrics`)).text();
  return Number(/commit_seconds_count (\d+)/.exec(metrics)[1]);
}

test("offers that share a commit still see one another in the ledger", async () => {
  const { system, player, segmentsIn } = await setUp();
  const [first, second] = [segmentsIn(WINDOW), segmentsIn(WINDOW)];
  const manifests = [first, [first[0], ...second], second];
  const answers = await Promise.all(manifests.map((segments) => player.offer(segments)));
  expect(await commitsOfOffers(system)).toBe(1);
  expect(answers.map(({ type, named }) => [type, ...named])).toEqual([
    ["accepted"],
    ["refused", "already_released"],
    ["accepted"],
  ]);
});

test("a release that is repeated, altered or unknown spoils none of those sent with it", async () => {
  const { system, player, segmentsIn } = await setUp();
  const [a, b] = await Promise.all(
    [segmentsIn(WINDOW), segmentsIn(WINDOW + 1)].map(async (segments) => [
      (await player.offer(segments)).round,
      player.phiOf(segments),
    ]),
  );
  const releases = [[new Uint8Array(32), a[1]], a, a, [a[0], b[1]], [b[0], new Uint8Array(1)], b];
  const answers = await Promise.all(
    releases.map(([round, phi]) =>
      player.release(round, phi).then(
        () => "ok",
        ({ code }) => code,
      ),
    ),
  );
  expect(answers).toEqual(["unknown_round", "ok", "ok", "phi_changed", "bad_phi", "ok"]);
  expect((await system.rounds()).map(({ running }) => running.kwh.sum)).toEqual([3, 6]);
});

test("a round that is checked and written in slices is spent whole, while others write", async () => {
  const { system, player, devices, segmentsIn } = await setUp();
  const segments = Array.from({ length: 6000 }, (_, step) => segmentsIn(WINDOW + step)).flat();
  let isPublished = false;
  const publishing = player.publish(segments).finally(() => (isPublished = true));
  while (!isPublished) {
    const [ready] = await Promise.all([
      fetch(`${system.keyholder.url.replace("ws", "http")}/readyz`),
      player.devices(1),
      createInvite({ dir: system.keys }),
    ]);
    expect(ready.status).toBe(200);
  }
  await publishing;
  const { ranges } = await player.calls.call({ type: "ledger", after: "" }, "ledger");
  expect(ranges.map(({ from, to }) => [from, to])).toEqual(devices.map(() => [0, 6000]));
  expect((await system.rounds())[0].values.kwh.sum).toBe(18_000);
});
