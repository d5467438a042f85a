// A whole system behind tinyproxy.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { useProxyVariables } from "../../packages/node/test/proxy-server.js";
import { blindsum, launch, launchProcess } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { sendFromEach, startSystem, T0 } from "../support/system.js";
import { certificateFor, freePort, guideText, requireTool } from "./tools.js";

async function launchTinyproxy(program, port) {
  const path = join(temporaryFolder(), "tinyproxy.conf");
  writeFileSync(path, `Listen 127.0.0.1\nPort ${port}\nBasicAuth meter hunter2\nLogLevel Info\n`);
  const proxy = launchProcess(program, ["-d", "-c", path]);
  await proxy.waitFor(/Accepting connections/, "stdout");
  return proxy;
}

test("every role goes through the proxy, and a device outlasts its outage", async ({ skip }) => {
  const [program, port, pair] = [requireTool("tinyproxy", skip), await freePort(), await certificateFor("example.org")];
  const first = await launchTinyproxy(program, port);
  const HTTPS_PROXY = `http://meter:hunter2@127.0.0.1:${port}`;
  useProxyVariables({ HTTPS_PROXY, NO_PROXY: "<-loopback>" });
  const [ca, tls] = [pair.cert, { cert: pair.cert, key: pair.private }];
  const system = await startSystem({ keyholder: { tls }, aggregator: { tls, ca } });
  const tunnelsTo = ({ url }) => first.output.stdout.split(`CONNECT ${new URL(url).host} `).length - 1;
  const devices = await system.devices(3, { ca });
  await sendFromEach(devices, { kwh: 1 });
  expect(tunnelsTo(system.aggregator)).toBeGreaterThanOrEqual(6);
  expect(await system.settle({ ca })).toMatchObject([{ values: { kwh: { sum: 3 } } }]);
  await expect.poll(() => tunnelsTo(system.keyholder)).toBe(2);

  const caFile = join(system.dir, "ca.crt");
  writeFileSync(caFile, ca);
  const status = ["status", "--aggregator", system.aggregator.url, "--token-file", system.files.aggregatorToken];
  const refused = await blindsum([...status, "--ca", caFile], {
    env: { HTTPS_PROXY: HTTPS_PROXY.replace("2@", "3@") },
  });
  expect(refused.stderr).toMatch(/^blindsum: the proxy at \S+ wants another user or password .*\n$/);
  expect(guideText()).toContain("wants another user or password");

  await first.kill();
  const sending = sendFromEach(devices, { kwh: 2 }, T0 + 60_000);
  await expect.poll(() => system.log.lines.some(({ code }) => code === "proxy_failed"), { timeout: 10_000 }).toBe(true);
  await launchTinyproxy(program, port);
  await sending;
  await expect.poll(async () => (await system.settle({ ca }).catch(() => [])).length, { timeout: 10_000 }).toBe(2);
  expect((await system.rounds({ ca }))[1].running.kwh.sum).toBe(9);
  expect(JSON.stringify(system.log.lines) + refused.stderr).not.toContain("hunter");
});

test("a subscriber on loopback ignores a proxy, and SIGHUP ends it", async () => {
  const dead = `http://127.0.0.1:${await freePort()}`;
  useProxyVariables({ HTTPS_PROXY: dead, HTTP_PROXY: dead });
  const system = await startSystem();
  await sendFromEach(await system.devices(3), { kwh: 1 });
  await system.settle();
  const subscriber = launch([
    "subscribe",
    "--keyholder",
    system.keyholder.url,
    "--token-file",
    system.files.subscriberToken,
  ]);
  await subscriber.waitFor(/kwh/, "stdout");
  expect(await subscriber.kill("SIGHUP")).toMatchObject({ status: 0 });
});
