import { existsSync } from "node:fs";
import { join } from "node:path";
import { createInvite } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../../test/support/folders.js";
import { STREAM, sendFromEach, startSystem } from "../../../test/support/system.js";
import { connect } from "../src/index.js";

async function setUp(scheme) {
  const stream = { ...STREAM, scheme, minDevices: 1 };
  const system = await startSystem({ stream });
  const inviteTo = (group) => createInvite({ dir: system.keys, group });
  return { stream, system, north: await inviteTo("north"), south: await inviteTo("south") };
}

const wrong = (text) => ({ code: "wrong_stream", message: expect.stringContaining(text) });

test.each(["masked", "tagged"])("a %s device enrols only in the group that it pins", async (scheme) => {
  const { stream, system, north } = await setUp(scheme);
  for (const [options, text] of [
    [{ invite: north, stream }, 'invited to group "north", and expects no group'],
    [{ invite: north, stream, group: "south" }, 'invited to group "north", and expects group "south"'],
    [{ invite: north, group: "south" }, 'invited to group "north", and expects group "south"'],
    [{ stream, group: "north" }, 'invited to no group, and expects group "north"'],
    [{ invite: north, stream: { ...stream, minDevices: 5 }, group: "north" }, "its minDevices is 1, not 5"],
  ]) {
    await expect(system.device(options)).rejects.toMatchObject(wrong(text));
  }

  // The invite has one place, so none of those took it.
  const device = await system.device({ invite: north, stream, group: "north" });
  expect(system.log.lines.find(({ code }) => code === "enrolled")).toMatchObject({
    group: "north",
    message: expect.stringContaining('in group "north" of stream "meters"'),
  });
  await sendFromEach([device], { kwh: 2 });
  expect(await system.settle()).toMatchObject([{ group: "north", values: { kwh: { sum: 2 } } }]);
});

test("an enrolled device opens only for its own group", async () => {
  const { stream, system, north, south } = await setUp("tagged");
  const device = await system.device({ invite: north });
  await device.close();
  const open = (options) => system.device({ dir: device.dir, invite: undefined, ...options });
  await expect(open({ stream })).rejects.toMatchObject(wrong('enrolled in group "north", and expects no group'));
  await expect(open({ group: "south" })).rejects.toMatchObject(wrong('expects group "south"'));
  await expect(open({ invite: south })).rejects.toMatchObject(wrong("another stream or group"));
  await expect(open({ stream: device.stream, group: "south" })).rejects.toMatchObject({ code: "bad_option" });
  await expect(open({ group: " north" })).rejects.toMatchObject({ code: "bad_group" });
  await (await open({ stream: device.stream })).close();
  expect((await open({ stream, group: "north" })).id).toBe(device.id);
});

test.each(["", "a\nb", "n".repeat(129), 7])("the name %j is refused before anything is written", async (name) => {
  const dir = join(temporaryFolder(), "device");
  await expect(connect({ url: "ws://127.0.0.1:1", dir, name })).rejects.toThrow("cannot name a device");
  expect(existsSync(dir)).toBe(false);
});
