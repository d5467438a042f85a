import { defineStream, inGroup } from "@blindsum/core/stream";
import { createInvite, retireStream } from "@blindsum/keyholder";
import { Sqlite } from "@blindsum/server/sqlite";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { metricsOf } from "../../../test/operations/servers.js";
import { interpose, LINK_HOP, playAggregator, WINDOW } from "../../../test/protocol/doubles.js";
import { recordingLog, STREAM, startSystem } from "../../../test/support/system.js";
import { Catalogue } from "../src/catalogue.js";
import { openSqlite } from "../src/store/dialects.js";
import { bothStores, dial, hands, sendEach, sendOne } from "./both-stores.js";

async function groupOf(system, group, count) {
  const invite = await createInvite({ dir: system.keys, devices: 100, group });
  const player = await playAggregator(system);
  return player.devices(count, invite);
}

const totalsOf = (rounds) => rounds.map(({ group, pooled, values }) => [group, values.kwh.sum, pooled === true]).sort();

describe.each(bothStores())("%s", (_name, start) => {
  test("each group meets the threshold by itself, and status shows them as one stream", async () => {
    const system = await start();
    const [north, south] = [await groupOf(system, "north", 3), await groupOf(system, "south", 3)];
    await sendEach(system.aggregator, north, WINDOW, 1);
    await sendEach(system.aggregator, south.slice(1), WINDOW, 10);
    await sendEach(system.aggregator, await hands(system, 1), WINDOW, 100);
    expect((await system.aggregator.status()).streams).toMatchObject([
      {
        devices: 7,
        groups: [
          { group: "north", devices: 3 },
          { group: "south", devices: 3 },
        ],
        openWindows: 1,
        windows: [{ devices: 6, readings: 6 }],
        held: { windows: 1, readings: 3 },
      },
    ]);
    expect(totalsOf(await system.settle())).toEqual([["north", 3, false]]);

    await system.aggregator.close();
    await system.startAggregator({ manual: false, graceMs: 0, holdMs: 0 });
    await sendOne(system.aggregator, south[0], WINDOW + 1, 10);
    await expect.poll(async () => totalsOf(await system.rounds()).at(-1)).toEqual(["south", 30, true]);
    expect(await system.query("SELECT count(*) FROM streams WHERE length(public_key) > 0")).toEqual([[1]]);
  });

  test("a retired stream refuses its devices and its groups', also after a restart, and releases what it has", async () => {
    const system = await start();
    const north = await groupOf(system, "north", 3);
    const late = await (await playAggregator(system)).applicant();
    await sendEach(system.aggregator, north, WINDOW);
    const open = await dial(system.aggregator, north[0]);
    await retireStream({ dir: system.keys, stream: STREAM.name });
    const retired = { type: "error", code: "stream_retired" };
    await expect.poll(() => open.ws.readyState).toBe(open.ws.CLOSED);
    expect(await open.next()).toMatchObject(retired);
    await expect(system.device()).rejects.toMatchObject({ code: "stream_retired" });
    expect(totalsOf(await system.settle())).toEqual([["north", 3, false]]);

    await Promise.all([system.aggregator.close(), system.keyholder.close()]);
    await system.startAggregator();
    expect((await dial(system.aggregator, north[1])).greeting).toMatchObject(retired);
    const enrolling = { hello: { type: "enrol", protocol: 1, request: late.request } };
    expect((await dial(system.aggregator, enrolling)).greeting).toMatchObject(retired);
    expect(await system.status()).toMatchObject({ retired: true });
    expect(await system.aggregator.fleet({ silentMs: 0 })).toEqual([]);
  });
});

test("more groups cost no more statements to poll, count, seal and release", async () => {
  let link;
  const via = async (url) => {
    link = await interpose(url, LINK_HOP);
    return link.url;
  };
  const statementsWith = async (groups) => {
    const system = await startSystem({ via, stream: { ...STREAM, minDevices: 1 } });
    for (let group = 0; group < groups; group++)
      await sendEach(system.aggregator, await groupOf(system, `g${group}`, 1), WINDOW);
    const spy = vi.spyOn(Sqlite.prototype, "all");
    await metricsOf(system.aggregator);
    expect(await system.settle()).toHaveLength(groups);
    const own = spy.mock.calls.filter(([text]) => /FROM (segments|tallies|hold_timers)/.test(text)).length;
    spy.mockRestore();
    await system.aggregator.close();
    return own;
  };
  const few = await statementsWith(1);
  // A pass of the sealer may fall in either.
  expect(await statementsWith(24)).toBeLessThan(few + 24);
  expect(link.sent.down.flatMap(({ type, streams }) => (type === "changes" ? streams : []))).toHaveLength(25);
});

test("a second digest for a name and group is turned down, as is a group that differs from its stream", async () => {
  const database = openSqlite(":memory:", Date.now);
  onTestFinished(() => database.close());
  const [one, other] = [0, 1].map(() => new Catalogue(database, { insecure: false }, recordingLog()));
  const key = { suite: "xwing", bytes: Uint8Array.of(1) };
  const [stream, lower] = [STREAM, { ...STREAM, minDevices: 1 }].map((definition) => defineStream(definition));
  const faultsOf = async (catalogue, offer) => [...(await catalogue.add([offer])).values()].map(({ code }) => code);

  expect(await faultsOf(one, { stream, key })).toEqual([]);
  expect(await faultsOf(one, { stream: lower, key })).toEqual(["wrong_stream"]);
  expect(await faultsOf(other, { stream: lower, key })).toEqual(["wrong_stream"]);
  expect(await faultsOf(one, { stream: inGroup(lower, "north") })).toEqual(["wrong_stream"]);
  expect(await faultsOf(one, { stream: inGroup(lower, "north"), key })).toEqual(["wrong_stream"]);
  expect(await faultsOf(one, { stream: inGroup(stream, "north") })).toEqual([]);
  await other.refresh();
  expect(other.families()).toMatchObject([{ members: [{ minDevices: 3 }, { minDevices: 3, group: "north" }] }]);
});
