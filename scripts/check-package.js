// Installs blindsum as a user would, from a tarball and from a git URL, and @blindsum/client from its own tarball.
// Each is tried in an empty folder. The git URL gives the last commit, without any changes since.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { checkTypes } from "./check-types.js";
import { installedIn, installForProcessor, installInNewProject, pack, run } from "./installs.js";
import { ROOT } from "./workspace.js";

const MOST_CLIENT_PACKAGES = 25;

const scratch = mkdtempSync(join(tmpdir(), "blindsum-package-"));

const SERVES_DASHBOARD = `
  import assert from "node:assert/strict";
  import { initKeyholder, startKeyholder } from "blindsum/keyholder";
  await initKeyholder({ dir: "keys", suite: "xwing", stream: { name: "s", interval: "1m", fields: { on: { type: "flag" } } } });
  const keyholder = await startKeyholder({ dir: "keys", port: 0 });
  const page = await fetch(keyholder.url.replace("ws", "http"));
  assert.equal(page.status, 200);
  assert.match(await page.text(), /<script.*uplot/is);
  await keyholder.close();`;

const USES_ALL_TYPES = `
  import { startAggregator } from "blindsum/aggregator";
  import { createEncryptor, defineStream, generateKeys } from "blindsum/core";
  import { createInvite } from "blindsum/keyholder";
  const stream = defineStream({ name: "s", interval: "1m", fields: { on: { type: "flag", required: true } } });
  const device = await createEncryptor(stream, (await generateKeys(stream)).publicKey);
  device.encrypt({ on: true });
  // @ts-expect-error
  device.encrypt({});
  // @ts-expect-error
  await startAggregator({ dir: "sums" });
  export const invite: string = await createInvite({ dir: "keys" });`;

const USES_CLIENT_TYPES = `
  import { connect, defineStream } from "@blindsum/client";
  export const stream = defineStream({ name: "s", interval: "1m", fields: { on: { type: "flag" } } });
  const device = await connect({ url: "ws://localhost", dir: "device" });
  await device.send({ on: true });
  // @ts-expect-error
  await connect({ dir: "device" });`;

const DEVICES = `
  import { connect } from "@blindsum/client";
  const [url, invite, scheme] = process.argv.slice(2);
  for (const kwh of [1.5, 2.25, 4]) {
    const device = await connect({ url, invite, dir: \`\${scheme}-\${kwh}\` });
    await device.send({ kwh }, { time: new Date("2026-03-01T09:00Z") });
    await device.flush();
    await device.close();
  }`;

/** Its arguments are the folder of the devices' program, and a scheme. */
const SERVERS = `
  import { execFile } from "node:child_process";
  import { readFileSync } from "node:fs";
  import { promisify } from "node:util";
  import { startAggregator } from "blindsum/aggregator";
  import { subscribe } from "blindsum/client";
  import { createInvite, initKeyholder, startKeyholder } from "blindsum/keyholder";
  const [cwd, scheme] = process.argv.slice(2);
  const dir = scheme + "-keys";
  const tokenOf = (role) => readFileSync(\`\${dir}/\${role}.token\`, "utf8");
  const fields = { kwh: { type: "number", min: 0, max: 9, decimals: 2 } };
  await initKeyholder({ dir, stream: { name: "s", interval: "1h", scheme, maxReadings: 10, fields } });
  const keyholder = await startKeyholder({ dir, port: 0 });
  const link = { keyholder: keyholder.url, token: tokenOf("aggregator") };
  const aggregator = await startAggregator({ ...link, dir: scheme + "-sums", port: 0, manual: true });
  const invite = await createInvite({ dir, devices: 3 });
  await promisify(execFile)(process.execPath, ["devices.js", aggregator.url, invite, scheme], { cwd });
  await aggregator.flush();
  const rounds = subscribe({ url: keyholder.url, token: tokenOf("subscriber"), follow: false });
  for await (const { values } of rounds) console.log(values.kwh.sumExact);
  await aggregator.close();
  await keyholder.close();`;

function tryInProject(name, source) {
  const folder = join(scratch, name);
  installInNewProject(folder, source);

  const demo = run(folder, join(folder, "node_modules/.bin/blindsum"), "demo", "--rounds", "1", "--sensors", "3");
  assert.equal(JSON.parse(demo).exact, true);
  run(folder, "node", "--input-type=module", "-e", SERVES_DASHBOARD);
  const example = join(folder, "node_modules/blindsum/examples/core-only");
  assert.equal(run(folder, "node", `${example}.js`), readFileSync(`${example}.expected.txt`, "utf8"));

  checkTypes(folder, "blindsum", USES_ALL_TYPES);
  console.log(`${name}: the command, its worker, the dashboard, an example and the types work`);
  return folder;
}

/** libsql has no build for this processor, which must stop a server and not a device. */
function tryGloballyWithoutSqlite(tarball) {
  const prefix = join(scratch, "global");
  installForProcessor(prefix, tarball, "riscv64");
  assert.ok(!installedIn(join(prefix, "lib")).some(({ name }) => name === "libsql"));

  const blindsum = (...args) => run(prefix, join(prefix, "bin/blindsum"), ...args);
  assert.match(blindsum("send", "--help"), /--invite/);
  const stream = join(prefix, "lib/node_modules/blindsum/examples/street.json");
  assert.throws(() => blindsum("init", "--dir", "keys", "--stream", stream), /a server needs the libsql package/);
  console.log("global: it installs where libsql cannot, and a server there says what it lacks");
}

function tryClient(serversFolder) {
  const folder = join(scratch, "client");
  installInNewProject(folder, pack(join(ROOT, "packages/client"), scratch));
  const names = installedIn(folder).map(({ name }) => name);
  assert.ok(names.length <= MOST_CLIENT_PACKAGES, `the client installs ${names.length} packages: ${names}`);
  assert.doesNotMatch(names.join(" "), /sql|\bpg\b|mqtt|csv/);
  checkTypes(folder, "@blindsum/client", USES_CLIENT_TYPES);

  writeFileSync(join(folder, "devices.js"), DEVICES);
  writeFileSync(join(serversFolder, "servers.js"), SERVERS);
  for (const scheme of ["masked", "tagged", "proved"]) {
    assert.equal(run(serversFolder, "node", "servers.js", folder, scheme), "7.75\n", `no total with ${scheme}`);
  }
  console.log(`client: ${names.length} packages; it enrols and sends, and its types work`);
}

try {
  const tarball = pack(ROOT, scratch);
  tryClient(tryInProject("tarball", tarball));
  tryGloballyWithoutSqlite(tarball);
  tryInProject("git", `git+${pathToFileURL(ROOT).href}`);
} catch (error) {
  console.error(error.stdout ?? "", error.message);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
