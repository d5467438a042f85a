import { join } from "node:path";
import { connect } from "@blindsum/client";
import { expect, onTestFinished } from "vitest";
import { blindsum, jsonLines, launchServer } from "../support/command.js";
import { prepareKeyholder, recordingLog } from "../support/system.js";

/** A limit for a hung test, not for speed: on a crowded machine each process takes many seconds to start. */
export const MANY_PROCESSES_MS = 900_000;

/** A keyholder as a process of its own, and ways to start and ask the rest as an operator would. */
export async function launchSite(options) {
  const prepared = await prepareKeyholder(options);
  const { keys, files, invite } = prepared;
  const logging = ["--log-level", "debug"];
  let devices = 0;

  const succeeding = async (args) => {
    const { status, stdout, stderr } = await blindsum(args);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  const site = {
    ...prepared,
    /** Again after it was killed, on the same port. */
    async launchKeyholder() {
      site.keyholder = await launchServer([
        "keyholder",
        "--dir",
        keys,
        "--port",
        site.keyholder?.port ?? 0,
        ...logging,
      ]);
    },
    launchAggregator(...flags) {
      const link = ["--keyholder", site.keyholder.url, "--token-file", files.aggregatorToken];
      return launchServer([
        "aggregator",
        ...link,
        "--port",
        0,
        ...(flags.includes("--log-level") ? [] : logging),
        ...flags,
      ]);
    },
    async device(url, more) {
      const dir = join(prepared.dir, `device-${devices++}`);
      const device = await connect({ url, invite, dir, enrolTimeoutMs: 60_000, log: recordingLog(), ...more });
      onTestFinished(() => device.close());
      return device;
    },
    devices: (count, url, more) => Promise.all(Array.from({ length: count }, () => site.device(url, more))),
    /** Runs status, flush, retry or discard, and returns what it printed. */
    ask: (action, url, ...flags) =>
      succeeding([action, "--aggregator", url, "--token-file", files.aggregatorToken, ...flags]),
    operate: async (...args) => jsonLines(await site.ask(...args))[0],
    async rounds() {
      const access = ["--keyholder", site.keyholder.url, "--token-file", files.subscriberToken];
      return jsonLines(await succeeding(["subscribe", ...access, "--no-follow"]));
    },
  };
  await site.launchKeyholder();
  return site;
}

export async function getPage({ url }, path) {
  const response = await fetch(`${url.replace("ws", "http")}${path}`);
  return { status: response.status, type: response.headers.get("content-type"), text: await response.text() };
}

/** Each series of /metrics, by its name and labels, less the prefix that they all share. */
export async function metricsOf(server) {
  const { text } = await getPage(server, "/metrics");
  const series = text.matchAll(/^blindsum_(?:aggregator|keyholder)_(\S+) (\S+)$/gm);
  return Object.fromEntries(Array.from(series, ([, name, value]) => [name, Number(value)]));
}
