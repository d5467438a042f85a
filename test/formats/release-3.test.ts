import { listInvites, listStreams, listTokens } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { MINUTE, T0 } from "../support/system.js";
import { copyOf } from "./stored.js";

const NAMES = ["north", "south"].flatMap((group) => [0, 1, 2].map((index) => `${group}-${index}`));

test("all that release-3 stored opens whole, and carries on", async () => {
  const stored = copyOf("release-3");
  const keyholder = await stored.keyholder();
  const aggregator = await stored.aggregator(keyholder.url);
  const secrets = JSON.parse(stored.text("secrets.json"));
  const fleet = await aggregator.fleet();
  expect(fleet.map(({ name, group }) => [name, group]).sort()).toEqual(NAMES.map((name) => [name, name.slice(0, 5)]));

  for (const name of NAMES) {
    const device = await stored.device(aggregator.url, name);
    // Only the stored horizon can know that this is too late.
    if (name === "north-0") await device.send({ kwh: 500 }, { time: T0 + 19 * MINUTE });
    await device.flush();
  }
  const { streams } = await aggregator.flush();
  expect(streams.find(({ stream }) => stream === "town")).toMatchObject({ expired: 1, lost: 0, setAside: [] });

  const rounds = await stored.rounds(keyholder.url);
  const sumsOf = (name) => rounds.filter(({ group }) => group === name).map(({ values }) => values.kwh.sum);
  expect([sumsOf("north"), sumsOf("south")]).toEqual([Array(4).fill(3), Array(4).fill(30)]);

  const dir = stored.at("keys");
  const namesOf = (items, key, flag) => items.filter((item) => item[flag]).map((item) => item[key]);
  expect(namesOf(await listStreams({ dir }), "name", "retired")).toEqual(["retired"]);
  expect(namesOf(await listInvites({ dir }), "group", "revoked")).toEqual(["leaked"]);
  expect(namesOf(await listTokens({ dir }), "name", "revoked")).toEqual(["former"]);
  const askWith = (token) =>
    fetch(`${keyholder.url.replace("ws", "http")}/totals`, { headers: { authorization: `Bearer ${token}` } });
  expect([(await askWith(secrets.billing)).status, (await askWith(secrets.former)).status]).toEqual([200, 401]);
});
