import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseInvite } from "@blindsum/core/enrolment";
import { expect, test, vi } from "vitest";
import { blindsum, jsonLines, launch } from "../support/command.js";
import { MINUTE, sendFromEach, T0 } from "../support/system.js";
import { getPage, launchSite, MANY_PROCESSES_MS, metricsOf } from "./servers.js";

vi.setConfig({ testTimeout: MANY_PROCESSES_MS });

/** A reading and the total of three, as text and as the integers that they travel as. */
const KWH = 271_828.183;
const VALUES = ["271828.183", "271828183", "815484.549", "815484549"];

async function launchBoth() {
  const site = await launchSite();
  return { site, aggregator: await site.launchAggregator("--dir", join(site.dir, "sums"), "--manual") };
}

const until = (server, series) => expect.poll(() => metricsOf(server)).toMatchObject(series);

test("metrics follow readings from devices to a subscriber, and no metric or log line has a value or secret", async () => {
  const { site, aggregator } = await launchBoth();
  const { keyholder, tokens } = site;
  const wrongToken = "wrong".repeat(9);
  await until(aggregator, { readings_total: 0, connected_devices: 0, held_segments: 0, commit_seconds_count: 0 });

  const devices = await site.devices(3, aggregator.url);
  await sendFromEach(devices, { kwh: KWH });
  await sendFromEach(devices.slice(0, 1), { kwh: KWH }, T0 + MINUTE);
  await until(aggregator, { readings_total: 4, repeats_total: 0, connected_devices: 3, held_segments: 1 });
  expect((await metricsOf(aggregator)).commit_seconds_sum).toBeGreaterThan(0);

  const subscriber = launch(["subscribe", "--keyholder", keyholder.url], {
    env: { BLINDSUM_TOKEN: tokens.subscriber },
  });
  await site.operate("flush", aggregator.url);
  await subscriber.waitFor(/815484\.549/, "stdout");
  await until(aggregator, { rounds_total: 1 });
  await until(keyholder, {
    enrolments_total: 3,
    readings_total: 3,
    'rounds_total{kind="first"}': 1,
    connected_aggregators: 1,
    connected_subscribers: 1,
    commit_seconds_count: 1,
  });

  const env = { BLINDSUM_TOKEN: wrongToken };
  await blindsum(["status", "--aggregator", aggregator.url], { env });
  await blindsum(["subscribe", "--keyholder", keyholder.url], { env });
  await Promise.all(devices.map((device) => device.close()));
  await until(aggregator, { connected_devices: 0 });

  const device = JSON.parse(readFileSync(join(site.dir, "device-0", "device.json"), "utf8"));
  const keys = [
    parseInvite(site.invite).secret,
    ...[device.secret, device.token].map((key) => Buffer.from(key, "base64")),
  ];
  const spelled = keys.flatMap((key) => ["hex", "base64", "base64url"].map((form) => Buffer.from(key).toString(form)));
  const hidden = [...VALUES, ...Object.values(tokens), wrongToken, site.invite, ...spelled];

  for (const [role, server] of Object.entries({ aggregator, keyholder })) {
    await until(server, { 'refusals_total{code="bad_token"}': 1 });
    const { type, text } = await getPage(server, "/metrics");
    expect(type).toMatch(/^text\/plain; .*version=0\.0\.4/);

    const { stdout, stderr } = await server.kill("SIGTERM");
    const [first, ...rest] = stderr.split("\n");
    expect([stdout, first]).toEqual(["", `${role} listening on ${server.url}`]);
    const lines = jsonLines(rest.join("\n"));
    for (const line of lines) {
      expect(line).toMatchObject({ role, time: expect.stringMatching(/^\d{4}-.*Z$/), msg: expect.any(String) });
    }
    expect(lines.map(({ level }) => level)).toEqual(expect.arrayContaining(["debug", "info", "warn"]));
    for (const secret of hidden) expect(text + stderr).not.toContain(secret);
  }
});

test("a round ages while the keyholder is down, and an outbox sent twice shows as repeats", async () => {
  const { site, aggregator } = await launchBoth();
  const devices = await site.devices(3, aggregator.url);
  await aggregator.kill();
  for (const device of devices) await device.send({ kwh: 1 }, { time: T0 });
  await Promise.all(devices.map((device) => device.close()));
  cpSync(join(site.dir, "device-0"), join(site.dir, "copy"), { recursive: true });
  await site.keyholder.kill();

  const node = await site.launchAggregator("--dir", join(site.dir, "sums"), "--grace", "0", "--log-level", "warn");
  for (const name of ["device-0", "copy", "device-1", "device-2"]) {
    await (await site.device(node.url, { dir: join(site.dir, name) })).flush();
  }
  await until(node, { readings_total: 3, repeats_total: 1, unreleased_rounds: 1 });
  await expect.poll(async () => (await metricsOf(node)).oldest_unreleased_round_age_seconds).toBeGreaterThan(0);

  await site.launchKeyholder();
  await until(node, { unreleased_rounds: 0, oldest_unreleased_round_age_seconds: 0, rounds_total: 1 });
  expect(new Set(node.output.stderr.match(/"level":"\w+"/g))).toEqual(new Set(['"level":"warn"']));
});

test("a device whose clock is two hours out shows in the skew", async () => {
  const { site, aggregator } = await launchBoth();
  const wrongClock = "data:text/javascript,Date.now=(now=>()=>now()-7200000)(Date.now)";
  const device = ["--aggregator", aggregator.url, "--invite-file", site.files.invite, "--dir", join(site.dir, "late")];
  await blindsum(["send", ...device], { input: '{"kwh":1}\n', env: { NODE_OPTIONS: `--import=${wrongClock}` } });
  await until(aggregator, { 'clock_skew_seconds_bucket{le="3600"}': 0, 'clock_skew_seconds_bucket{le="86400"}': 1 });
  await aggregator.waitFor(/"level":"warn".*clock is wrong/);
});
