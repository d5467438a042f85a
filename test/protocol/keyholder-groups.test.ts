import { fromHex, toHex } from "@blindsum/core/bytes";
import {
  addStream,
  createInvite,
  initKeyholder,
  listDevices,
  listStreams,
  retireStream,
  revokeDevice,
} from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { prepareKeyholder, STREAM, sendFromEach, startSystem } from "../support/system.js";
import { playAggregator } from "./doubles.js";

async function setUp(stream = STREAM) {
  const system = await startSystem({ stream });
  await system.aggregator.close();
  const player = await playAggregator(system);
  const join = async (group, count) =>
    player.devices(count, await createInvite({ dir: system.keys, group, devices: count }));
  return { system, player, join, dir: system.keys };
}

const segmentOf = (device) => device.segment([{ kwh: 1 }]);

test("each group meets the threshold by itself", async () => {
  const { player, join, dir } = await setUp();
  const [north, south] = [await join("north", 2), await join("south", 1)];
  const segments = [...north, ...south].map(segmentOf);
  expect((await player.offer(segments)).named).toEqual(Array(3).fill("unknown_device"));
  expect((await player.offer(segments, north[0])).named).toEqual(["unknown_device"]);
  expect((await player.offer(segments.slice(0, 2), north[0])).code).toBe("too_few_devices");

  const [third] = await join("north", 1);
  expect((await player.offer([...segments.slice(0, 2), segmentOf(third)], third)).type).toBe("accepted");
  await revokeDevice({ dir, device: south[0].id });
  expect(await listStreams({ dir })).toMatchObject([{ name: "meters", groups: 2, devices: 3 }]);
  expect((await listDevices({ dir })).map(({ group }) => group).sort()).toEqual(["north", "north", "north", "south"]);
});

test("no two groups share a tag key", async () => {
  const { player, join } = await setUp({ ...STREAM, scheme: "tagged" });
  const devices = [...(await join("north", 2)), ...(await join("south", 1)), ...(await player.devices(1))];
  expect(new Set(devices.map(({ tagKey }) => toHex(tagKey))).size).toBe(3);
});

test("an aggregator hears of each group once, without the public key, and an older one of none", async () => {
  const { system, player, join, dir } = await setUp();
  const [{ stream: north }] = await join("north", 1);
  const first = await player.calls.call({ type: "changes", after: 0, streamsAfter: 0 }, "changes");
  expect(first.streams.map(toHex)).toEqual([player.stream.digest, north.digest]);
  const next = { type: "changes", after: first.revision, streamsAfter: first.streamsRevision };
  expect(await player.calls.call(next, "changes")).toMatchObject({ streams: [], devices: [], retired: [] });
  const described = await player.calls.call({ type: "describe", stream: fromHex(north.digest) }, "group");
  expect(Object.keys(described).sort()).toEqual(["definition", "id", "type"]);

  const older = await playAggregator(system, undefined, 2);
  const seen = await older.calls.call({ type: "changes", after: 0 }, "changes");
  expect(Object.keys(seen).sort()).toEqual(["devices", "id", "more", "revision", "streams", "type"]);
  expect([seen.streams.map(toHex), seen.devices]).toEqual([[player.stream.digest], []]);

  await retireStream({ dir, stream: "meters" });
  expect((await player.calls.call(next, "changes")).retired.map(toHex)).toEqual([player.stream.digest]);
});

test("a group is the keyholder's to set, and needs a plain name", async () => {
  const { keys: dir } = await prepareKeyholder();
  for (const group of ["", " north", "a\nb", "x".repeat(129), "\ud800", 7]) {
    await expect(createInvite({ dir, group })).rejects.toMatchObject({ code: "bad_group" });
  }
  const stream = { ...STREAM, name: "other", group: "north" };
  await expect(addStream({ dir, stream })).rejects.toThrow(/"group" is for the keyholder/);
  await expect(initKeyholder({ dir: temporaryFolder(), stream })).rejects.toThrow(/"group" is for the keyholder/);
});

test("the paper's scheme has groups too, and only with consent", async () => {
  const fields = { b: { type: "bits", width: 4 } };
  const stream = { name: "p", interval: "1m", scheme: "paper", code: "hamming-3", fields };
  const system = await startSystem({ stream, insecure: true });
  const invitation = { dir: system.keys, devices: 3 };
  await expect(createInvite({ ...invitation, group: "north" })).rejects.toMatchObject({ code: "insecure_scheme" });
  for (const [group, bits] of Object.entries({ north: ["1000", "0100", "0110"], south: ["1111", "0001", "0000"] })) {
    const invite = await createInvite({ ...invitation, group, insecure: true });
    await expect(system.device({ invite, insecure: false })).rejects.toMatchObject({ code: "insecure_scheme" });
    await sendFromEach(await system.devices(3, { invite }), (index) => ({ b: bits[index] }));
  }
  const rounds = await system.settle();
  expect(rounds.map(({ group, values }) => `${group} ${values.b.xor}`).sort()).toEqual(["north 1010", "south 1110"]);
});

test("a retired stream enrols nobody, in any group, and still releases what was sent", async () => {
  const { system, player, dir } = await setUp();
  const segments = (await player.devices(3)).map(segmentOf);
  const inGroup = await createInvite({ dir, group: "north" });
  await expect(retireStream({ dir })).rejects.toMatchObject({ code: "unknown_stream" });
  await retireStream({ dir, stream: "meters" });
  for (const refused of [() => player.devices(1), () => player.devices(1, inGroup), () => createInvite({ dir })]) {
    await expect(refused()).rejects.toMatchObject({ code: "stream_retired" });
  }
  await player.publish(segments);
  expect(await system.rounds()).toHaveLength(1);

  await addStream({ dir, stream: { ...STREAM, name: "next" } });
  expect((await player.devices(1, await createInvite({ dir })))[0].stream.name).toBe("next");
});
