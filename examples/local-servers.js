// Both servers inside one program, for the examples. In real use, different parties must run them.
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startAggregator } from "blindsum/aggregator";
import { connect, subscribe } from "blindsum/client";
import { createInvite, initKeyholder, startKeyholder } from "blindsum/keyholder";

export async function startLocalServers(stream, deviceCount = 0, deviceOptions = {}) {
  const folder = await mkdtemp(join(tmpdir(), "blindsum-example-"));
  const dir = join(folder, "keys");
  const tokenOf = (role) => readFile(join(dir, `${role}.token`), "utf8");

  await initKeyholder({ dir, stream });
  const keyholder = await startKeyholder({ dir, port: 0 });
  const link = { keyholder: keyholder.url, token: await tokenOf("aggregator") };
  const aggregator = await startAggregator({ ...link, dir: join(folder, "sums"), port: 0, manual: true });

  const subscriber = { url: keyholder.url, token: await tokenOf("subscriber") };

  const devices = [];
  /** Invites and enrols one more device, into a group if one is given. */
  async function enrol({ group, ...options }) {
    // The examples load past readings. Without `from`, a device counts only from when it enrols.
    const invite = await createInvite({ dir, group, from: "any" });
    const device = await connect({
      ...options,
      url: aggregator.url,
      invite,
      dir: join(folder, `device-${devices.length}`),
    });
    devices.push(device);
    return device;
  }
  while (devices.length < deviceCount) await enrol(deviceOptions);

  /** Seals what has been sent, without waiting for the aggregator's timers. */
  async function flush() {
    await Promise.all(devices.map((device) => device.flush()));
    await aggregator.flush();
  }

  return {
    devices,
    subscriber,
    enrol,
    flush,
    async *rounds() {
      await flush();
      yield* subscribe({ ...subscriber, follow: false });
    },
    async close() {
      for (const part of [...devices, aggregator, keyholder]) await part.close();
      await rm(folder, { recursive: true });
    },
  };
}
