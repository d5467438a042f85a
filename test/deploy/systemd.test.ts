import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { blindsum, launchProcess, launchServer } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { prepareKeyholder } from "../support/system.js";
import { certificateFor, EXAMPLES, exampleText, guideText, requireTool } from "./tools.js";

const UNITS = ["keyholder", "aggregator", "device"].map((role) => `blindsum-${role}.service`);

/** A key that it does not know is only a warning, so its words count as well as its status. */
async function complaintsAbout(path, skip) {
  const { status, stdout, stderr } = await launchProcess(requireTool("systemd-analyze", skip), ["verify", path]).ended;
  return { status, lines: (stdout + stderr).split("\n").filter((line) => line.includes("blindsum")) };
}

test.for(UNITS)("systemd-analyze finds no fault in %s", async (unit, { skip }) => {
  expect(await complaintsAbout(join(EXAMPLES, unit), skip)).toEqual({ status: 0, lines: [] });
});

test("it would find a misspelt key", async ({ skip }) => {
  const path = join(temporaryFolder(), UNITS[0]);
  writeFileSync(path, exampleText(UNITS[0]).replace("ProtectHome", "ProtectHouse"));
  expect((await complaintsAbout(path, skip)).lines.join()).toContain("ProtectHouse");
});

test.each(UNITS)("the command has every flag and variable that %s names", async (unit) => {
  const text = exampleText(unit);
  const { stdout: help } = await blindsum([/^ExecStart=.* blindsum (\w+)/m.exec(text)[1], "--help"]);
  for (const name of text.match(/--[a-z-]+|BLINDSUM_[A-Z_]+/g)) expect(help).toContain(name);
});

test.each(UNITS)("%s has no specifier that systemd 249 lacks", (unit) => {
  // %d came with 251.
  expect(exampleText(unit).match(/%[^S]/g)).toBeNull();
});

test.each(UNITS)("%s waits for the clock, and it and the guide say what that needs", (unit) => {
  expect(exampleText(unit)).toMatch(/systemd-time-wait-sync.*\nAfter=time-sync.target$/m);
  expect(guideText()).toContain("systemctl enable systemd-time-wait-sync.service");
});

/** The unit's command, where `folder` stands for /etc/blindsum. */
function commandOf(unit, folder) {
  return /^ExecStart=.* blindsum (.*)$/m.exec(unit)[1].replaceAll("/etc/blindsum", folder).split(" ");
}

function reload(unit, server) {
  const [, program, script] = /^ExecReload=(\S+) -c "(.*)"$/m.exec(unit);
  return launchProcess(program, ["-c", script], { env: { MAINPID: String(server.child.pid) } }).ended;
}

async function nameServedBy({ port }) {
  const socket = connect({ host: "127.0.0.1", port, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  const name = socket.getPeerCertificate().subject.CN;
  socket.destroy();
  return name;
}

test("the servers' commands serve TLS, and a reload renews it whatever else is wrong, or keeps it", async () => {
  const [{ dir, keys, tokens }, etc] = [await prepareKeyholder(), temporaryFolder()];
  const [first, renewed] = [await certificateFor("first"), await certificateFor("renewed")];
  const put = (name, text) => writeFileSync(join(etc, name), text);
  const install = ({ cert }, { private: key }) => {
    for (const name of ["keyholder", "node"]) {
      put(`${name}.crt`, cert);
      put(`${name}.key`, key);
    }
  };
  install(first, first);
  put("ca.crt", first.cert);
  put("aggregator.token", tokens.aggregator);
  put("operator.token", "0123456789abcdef".repeat(4));

  const units = UNITS.slice(0, 2).map(exampleText);
  const unit = units[0].replace("%S/blindsum-keyholder", keys).replace("0.0.0.0", "127.0.0.1");
  const keyholder = await launchServer(commandOf(unit, etc), { env: { BLINDSUM_PORT: "0" } });
  const fromGuide = [...guideText().matchAll(/^(BLINDSUM_TLS_\w+)=\/etc\/blindsum(.+)$/gm)];
  const env = {
    ...Object.fromEntries(fromGuide.map(([, name, path]) => [name, etc + path])),
    BLINDSUM_PORT: "0",
    BLINDSUM_KEYHOLDER: keyholder.url,
    BLINDSUM_CA: join(etc, "ca.crt"),
    BLINDSUM_DIR: join(dir, "sums"),
  };
  const servers = [keyholder, await launchServer(commandOf(units[1], etc), { env })];
  const reloadAll = (logged) =>
    Promise.all(
      servers.map(async (server, index) => {
        await reload(units[index], server);
        await server.waitFor(logged);
        return nameServedBy(server);
      }),
    );

  install(renewed, first);
  const kept = /"bad_tls".*could not reload the certificate; nothing has changed.*reloaded the token/s;
  expect(await reloadAll(kept)).toEqual(["first", "first"]);

  install(renewed, renewed);
  rmSync(join(etc, "operator.token"));
  rmSync(join(keys, "subscriber.token"));
  expect(await reloadAll(/reloaded the certificate.*could not reload the token/s)).toEqual(["renewed", "renewed"]);
  for (const server of servers) expect((await server.kill("SIGTERM")).status).toBe(0);
});
