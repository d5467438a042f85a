// Real peers of revision 1 meet streams that they do not know.
// BLINDSUM_RELEASED names a built checkout of the release that they come from. Without one, nothing here runs.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startAggregator } from "@blindsum/aggregator";
import { connect } from "@blindsum/client";
import { addStream, createInvite } from "@blindsum/keyholder";
import { describe, expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { STREAM, sendFromEach, startSystem } from "../support/system.js";

const { BLINDSUM_RELEASED } = process.env;

function startReleased(args, input = "") {
  const child = spawn(process.execPath, [join(BLINDSUM_RELEASED, "bin/blindsum.js"), ...args]);
  onTestFinished(() => child.kill());
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
  child.stdin.on("error", () => {}).end(input);
  return { output, ended: once(child, "close").then(([status]) => ({ status, ...output })) };
}

async function setUp() {
  const system = await startSystem();
  const invites = {};
  for (const more of [{ scheme: "tagged" }, { scheme: "proved", maxReadings: 1 }]) {
    await addStream({ dir: system.keys, stream: { ...STREAM, ...more, name: more.scheme } });
    invites[more.scheme] = await createInvite({ dir: system.keys, stream: more.scheme, devices: 9 });
  }
  return { system, invites };
}

describe.skipIf(!BLINDSUM_RELEASED)("a released", () => {
  test("device is told to upgrade, and can send to another stream", async () => {
    const { system, invites } = await setUp();
    const send = (name, invite) => {
      const file = join(system.dir, `${name}.txt`);
      writeFileSync(file, invite);
      const flags = ["--aggregator", system.aggregator.url, "--invite-file", file, "--dir", join(system.dir, name)];
      return startReleased(["send", ...flags], '{"kwh":1}\n').ended;
    };
    for (const [name, invite] of Object.entries(invites)) {
      const { status, stderr } = await send(name, invite);
      expect([status > 0, stderr]).toEqual([true, expect.stringMatching(`"${name}".*upgrade the device`)]);
    }
    expect(await send("masked", system.invite)).toMatchObject({ status: 0 });
  });

  test("subscriber is told to upgrade if it names the stream, and otherwise gets the others", async () => {
    const { system, invites } = await setUp();
    for (const invite of [system.invite, invites.tagged])
      await sendFromEach(await system.devices(3, { invite }), { kwh: 1 });
    expect(await system.settle()).toHaveLength(2);
    const flags = ["--keyholder", system.keyholder.url, "--token-file", system.files.subscriberToken, "--no-follow"];
    const all = await startReleased(["subscribe", ...flags, "--format", "json"]).ended;
    expect([all.status, JSON.parse(all.stdout).stream]).toEqual([0, "meters"]);
    const named = await startReleased(["subscribe", ...flags, "--stream", "tagged"]).ended;
    expect([named.status > 0, named.stderr]).toEqual([true, expect.stringMatching(/"tagged".*upgrade the subscriber/)]);
  });

  test("aggregator serves the other streams, and the keyholder's log says to upgrade it", async () => {
    const { system, invites } = await setUp();
    await system.aggregator.close();
    const token = ["--token-file", system.files.aggregatorToken];
    const place = ["--dir", join(system.dir, "released"), "--port", "0"];
    const { output } = startReleased(["aggregator", "--keyholder", system.keyholder.url, ...token, ...place]);
    await expect.poll(() => output.stderr).toMatch(/listening on ws:/);
    const [url] = /(?<=listening on )ws:\/\/[\d.:]+/.exec(output.stderr);

    await sendFromEach(await system.devices(3, { url }), { kwh: 1 });
    await expect(system.device({ url, invite: invites.proved })).rejects.toMatchObject({ code: "unknown_stream" });
    expect(await startReleased(["flush", "--aggregator", url, ...token]).ended).toMatchObject({ status: 0 });
    expect(await system.rounds()).toMatchObject([{ stream: "meters", values: { kwh: { sum: 3 } } }]);
    const warned = system.log.lines.filter(({ message }) => message.includes("too old"));
    expect(warned.map(({ stream }) => stream)).toEqual(["proved", "tagged"]);
  });

  test("keyholder is sent no lock or secret, and publishes a newer aggregator's round", async () => {
    const dir = temporaryFolder();
    const [keys, file] = [join(dir, "keys"), join(dir, "stream.json")];
    writeFileSync(file, JSON.stringify(STREAM));
    await startReleased(["init", "--dir", keys, "--stream", file, "--suite", "xwing"]).ended;
    const { stdout: invite } = await startReleased(["invite", "--dir", keys, "--devices", "3"]).ended;
    const { output } = startReleased(["keyholder", "--dir", keys, "--port", "0"]);
    await expect.poll(() => output.stdout + output.stderr).toMatch(/listening on ws:\S+\n/);
    const [keyholder] = (output.stdout + output.stderr).match(/ws:\/\/[\d.]+:\d+/);
    const token = readFileSync(join(keys, "aggregator.token"), "utf8");
    const aggregator = await startAggregator({ keyholder, token, dir: join(dir, "sums"), port: 0, manual: true });
    onTestFinished(() => aggregator.close());
    for (const name of ["a", "b", "c"]) {
      const device = await connect({ url: aggregator.url, invite: invite.trim(), dir: join(dir, name) });
      await sendFromEach([device], { kwh: 1 });
      await device.close();
    }
    const report = await aggregator.flush();
    expect(report).toEqual({ streams: [expect.objectContaining({ devices: 3, openWindows: 0, setAside: [] })] });
  });
});
