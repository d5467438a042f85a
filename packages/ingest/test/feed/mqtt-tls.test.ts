import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { expect, test } from "vitest";
import { createWebSocketStream, WebSocketServer } from "ws";
import { certificateFor, freePort } from "../../../../test/deploy/tools.js";
import { temporaryFolder } from "../../../../test/support/folders.js";
import { startMosquitto } from "../../../../test/support/mosquitto.js";
import { listenForTest, startProxy, useProxyVariables } from "../../../node/test/proxy-server.js";
import { checkBroker } from "../../src/mqtt/broker.js";
import { MemorySink } from "../input/helpers.js";
import { startBroker } from "./broker.js";
import { launch, subscribed } from "./gateway.js";

const [server, gateway, stranger] = await Promise.all(["broker", "gateway", "stranger"].map(certificateFor));
const identityOf = ({ cert, private: key }) => ({ cert, key });
const trusted = { ca: server.cert, ...identityOf(gateway) };

/** mosquitto with a second listener, which takes only the gateway's certificate. */
async function startStrictMosquitto(skip) {
  const [folder, port] = [temporaryFolder(), await freePort()];
  const files = { cafile: gateway.cert, certfile: server.cert, keyfile: server.private };
  const settings = [`listener ${port} 127.0.0.1`, "require_certificate true"];
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(folder, name), text);
    settings.push(`${name} ${join(folder, name)}`);
  }
  return { ...(await startMosquitto(skip, { settings })), url: `mqtts://127.0.0.1:${port}` };
}

/** A broker behind wss://, which takes only the gateway's certificate. */
async function startStrictWebSocketBroker() {
  const broker = await startBroker();
  const https = createServer({ ...identityOf(server), ca: gateway.cert, requestCert: true });
  new WebSocketServer({ server: https }).on("connection", (socket) => {
    const stream = createWebSocketStream(socket);
    pipeline(stream, connect(new URL(broker.url).port, "127.0.0.1"), stream, () => {});
  });
  return { publish: broker.publish, url: `wss://127.0.0.1:${await listenForTest(https)}` };
}

test("mosquitto takes the right client certificate, and each refusal names its remedy", async ({ skip }) => {
  const [broker, sink] = [await startStrictMosquitto(skip), new MemorySink()];
  const failureOf = (login) => launch(broker, new MemorySink(), ["kwh"], login).done;
  await expect(failureOf({ ca: server.cert })).rejects.toThrow("wants a client certificate; give one with --mqtt-cert");
  await expect(failureOf({ ...trusted, ...identityOf(stranger) })).rejects.toThrow("refused the client certificate");
  await expect(failureOf(identityOf(gateway))).rejects.toThrow("--mqtt-ca");
  await subscribed(broker, sink, ["kwh"], trusted);
  await broker.publish("kwh", "5");
  await expect.poll(() => sink.total).toBe(5);
});

test.for([
  ["mqtts", startStrictMosquitto],
  ["wss", startStrictWebSocketBroker],
])("%s goes through HTTPS_PROXY, waits out its refusal, and still checks the broker", async ([, start], { skip }) => {
  const [broker, proxy, sink] = [await start(skip), await startProxy(), new MemorySink()];
  useProxyVariables({ HTTPS_PROXY: proxy.url, NO_PROXY: "<-loopback>" });
  await expect(launch(broker, sink, ["kwh"], { ...trusted, ca: stranger.cert }).done).rejects.toThrow("--mqtt-ca");

  proxy.refusal = 503;
  const { notes, subscriptions } = launch(broker, sink, ["kwh"], trusted);
  await expect.poll(() => notes.join()).toContain(`the proxy at ${proxy.url} gave no tunnel`);
  proxy.refusal = undefined;
  await expect.poll(subscriptions, { timeout: 10_000 }).toBe(1);
  await broker.publish("kwh", "5");
  await expect.poll(() => sink.total).toBe(5);
  expect(new Set(proxy.targets)).toEqual(new Set([new URL(broker.url).host]));
});

test.each([
  ["no key", { cert: gateway.cert }, "needs both"],
  ["no TLS", { ...identityOf(gateway), url: "mqtt://127.0.0.1" }, "needs TLS"],
  ["another's key", { cert: gateway.cert, key: stranger.private }, "its own key"],
  ["text that is no PEM", { cert: "certificate", key: "key" }, "in PEM"],
])("a client certificate with %s is refused before connecting", (_, login, message) => {
  expect(() => checkBroker({ url: "mqtts://127.0.0.1", ...login })).toThrow(message);
});
