import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { freePort, requireTool } from "../../../test/deploy/tools.js";
import { launchProcess, ROOT } from "../../../test/support/command.js";
import { temporaryFolder } from "../../../test/support/folders.js";
import { MINUTE, portOf, T0 } from "../../../test/support/system.js";
import { addressOf, downloadFrom, figureOf, textOf, useBrowser } from "./browser.js";
import { keyholderWith } from "./keyholder.js";
import { EVERY_TYPE, roundMaker, storeRounds, THREE_READINGS } from "./rounds.js";

const open = useBrowser();

/** A keyholder with one round, and a function that publishes a second with twice the readings. */
async function twoRounds() {
  const make = roundMaker(EVERY_TYPE);
  const system = await keyholderWith(EVERY_TYPE, [make(T0, THREE_READINGS)]);
  const second = make(T0 + MINUTE, [...THREE_READINGS, ...THREE_READINGS]);
  return { system, publishSecond: () => storeRounds(system.keys, EVERY_TYPE, [second]) };
}

test("the page is live under a path of nginx, with the guide's lines", async ({ skip }) => {
  const program = requireTool("nginx", skip);
  const [{ system, publishSecond }, folder, port] = [await twoRounds(), temporaryFolder(), await freePort()];
  const [, lines] = /```nginx\n([^`]*)/.exec(readFileSync(`${ROOT}docs/guides/dashboard.md`, "utf8"));
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  const server = `listen 127.0.0.1:${port}; ${lines.replace("7701", portOf(system.keyholder.url))}`;
  writeFileSync(
    join(folder, "nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${scratch.join(" ")} server { ${server} } }`,
  );
  const nginx = launchProcess(program, ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  await expect.poll(() => existsSync(join(folder, "nginx.pid")) || nginx.output.stderr).toBe(true);

  // nginx adds the slash by a redirect, which the token must survive.
  const page = await open(system, { address: `http://127.0.0.1:${port}/sums` });
  await textOf(page.getByRole("status")).toBe("Live");
  await publishSecond();
  await figureOf(page, "Devices").toBe("6");
  expect((await downloadFrom(page, "Every round")).text).toContain("plant,2,");
});

/** Playwright drives only its own build, so this speaks WebDriver BiDi to the system's. */
async function launchFirefox(program) {
  // Firefox calls home by itself. All but loopback goes to this proxy, which hangs up.
  const deadEnd = createServer((socket) => socket.destroy());
  await once(deadEnd.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void deadEnd.close());
  const { address, port } = deadEnd.address();
  const proxy = { type: 1, http: address, http_port: port, ssl: address, ssl_port: port };
  const strictly = { failover_direct: false, allow_bypass: false };
  const preferences = Object.entries({ ...proxy, ...strictly }).map(
    ([name, value]) => `user_pref("network.proxy.${name}", ${JSON.stringify(value)});`,
  );
  const profile = temporaryFolder();
  writeFileSync(join(profile, "user.js"), [...preferences, 'user_pref("network.dns.disabled", true);'].join("\n"));

  const flags = ["--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"];
  const firefox = launchProcess(program, flags, { env: { HOME: profile } });
  const [, url] = await firefox.waitFor(/WebDriver BiDi listening on (\S+)\n/);
  const socket = new WebSocket(`${url}/session`);
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  const events = [];
  socket.on("message", (text) => {
    const message = JSON.parse(text);
    if (message.type === "event") events.push(message.params);
    else socket.emit("reply", message);
  });
  async function send(method, params) {
    socket.send(JSON.stringify({ id: 1, method, params }));
    const [{ result, message }] = await once(socket, "reply");
    if (!result) throw new Error(message);
    return result;
  }
  await send("session.new", { capabilities: {} });
  await send("session.subscribe", { events: ["log.entryAdded"] });
  const { context } = await send("browsingContext.create", { type: "tab" });
  return {
    errors: () => events.filter(({ level }) => level === "error").map(({ text }) => text),
    goto: (url) => send("browsingContext.navigate", { context, url, wait: "complete" }),
    async evaluate(action, argument) {
      const expression = `(${action})(${JSON.stringify(argument)})`;
      return (await send("script.evaluate", { expression, target: { context }, awaitPromise: true })).result?.value;
    },
  };
}

test("Firefox shows every type live, paints its charts, and takes a zone's days", async ({ skip }) => {
  const [firefox, { system, publishSecond }] = [
    await launchFirefox(requireTool("firefox-esr", skip)),
    await twoRounds(),
  ];
  const textsOf = (selector) =>
    [...document.querySelectorAll(selector)].map(({ textContent }) => textContent).join("|");
  const shown = (selector) => expect.poll(() => firefox.evaluate(textsOf, selector));
  await firefox.goto(`${addressOf(system)}#token=${system.tokens.subscriber}&zone=America/Los_Angeles`);
  await shown("#status, .figure").toBe("Live|3|true|1 · 2 · -1|10100001|true|3 ± 2.16|busy|67%|20 to 22");
  await publishSecond();
  await shown(".figure").toMatch(/^6\|/);

  await firefox.evaluate(() => document.querySelector("[aria-label=Period] :nth-child(3)").click());
  await shown(".caption").toBe("1 Mar 2026 · by day");
  await shown("[aria-label=kwh] .totals").toMatch(/This range27\.000 .*2 of 1,440 windowsRunning27\.000/);
  const paintedCharts = () =>
    [...document.querySelectorAll("canvas")].filter((canvas) =>
      canvas
        .getContext("2d")
        .getImageData(canvas.width / 2, canvas.height * 0.2, 20, canvas.height / 2)
        .data.some(Boolean),
    ).length;
  await expect.poll(() => firefox.evaluate(paintedCharts)).toBe(7);
  expect(firefox.errors()).toEqual([]);
});
