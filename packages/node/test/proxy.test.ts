import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import tls from "node:tls";
import { inspect } from "node:util";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocketServer } from "ws";
import { certificateFor, freePort } from "../../../test/deploy/tools.js";
import { dialler, proxyFor, request, tunnelTo } from "../src/index.js";
import { listenForTest, startProxy, useProxyVariables } from "./proxy-server.js";

const NAME = "sums.test";
const pair = await certificateFor(NAME);
const [ca, identity] = [pair.cert, { cert: pair.cert, key: pair.private }];

/** Answers requests with their Host, and WebSocket frames with themselves. */
function startServer(server = https.createServer(identity)) {
  server.on("request", (asked, response) => response.end(asked.headers.host));
  new WebSocketServer({ server }).on("connection", (ws) => ws.on("message", (frame) => ws.send(frame)));
  return listenForTest(server);
}

function echo(url, options = { ca }) {
  return new Promise((resolve, reject) => {
    const channel = dialler({ role: "aggregator", url }, options)();
    onTestFinished(() => channel.close());
    Object.assign(channel, { onFrame: (frame) => resolve(String(frame)), onClose: reject });
    channel.send(Buffer.from("hello"));
  });
}

const get = (url, options = { ca }) => request(url, { peer: "the keyholder", ...options });

function overTunnel(url, options = { ca }) {
  return new Promise((resolve, reject) => {
    const target = new URL(url.replace("wss", "mqtts"));
    const socket = tls.connect({ socket: tunnelTo(target), host: target.hostname, ...options });
    onTestFinished(() => socket.destroy());
    socket.on("data", resolve).on("error", reject).write("GET / HTTP/1.1\r\nHost: x\r\n\r\n");
  });
}

describe("the proxy for a URL", () => {
  const both = { HTTPS_PROXY: "http://secure:1", HTTP_PROXY: "http://plain:2" };
  test.each([
    ["wss://a.test", both, "http://secure:1"],
    ["https://a.test", both, "http://secure:1"],
    ["mqtts://a.test", both, "http://secure:1"],
    ["ws://a.test", both, "http://plain:2"],
    ["mqtt://a.test", both, undefined],
    ["wss://a.test", { HTTP_PROXY: "http://plain:2", ALL_PROXY: "socks5://other:3" }, undefined],
    ["wss://a.test", { ...both, https_proxy: "lower:3" }, "http://lower:3"],
    ["wss://a.test", { ...both, NO_PROXY: "b.test, a.test" }, undefined],
    ["wss://x.a.test", { ...both, no_proxy: ".a.test" }, undefined],
    ["mqtts://a.test", { ...both, NO_PROXY: "a.test:8883" }, undefined],
    ["wss://a.test", { ...both, NO_PROXY: "a.test:8883" }, "http://secure:1"],
    ["wss://a.test", { HTTPS_PROXY: "nonsense://", NO_PROXY: "*" }, undefined],
    ["ws://127.0.0.1:7700", both, undefined],
    ["wss://localhost", both, undefined],
    ["wss://[::1]", both, undefined],
    ["wss://localhost", { ...both, NO_PROXY: "<-loopback>" }, "http://secure:1"],
  ])("%s under %j is %s", (url, variables, origin) => {
    useProxyVariables(variables);
    expect(proxyFor(new URL(url))?.origin).toBe(origin);
  });

  test.each(["socks5://me:hunter2@p:1", "http://me:hunter2%@p:1", "http://hunter2:12/3@p:1", "http://me:hunter2@"])(
    "%s is refused before anything is dialled, and not repeated",
    (HTTPS_PROXY) => {
      useProxyVariables({ HTTPS_PROXY });
      const refusal = { code: "bad_url", message: expect.stringMatching(/^HTTPS_PROXY (?!.*hunter2)/) };
      expect(() => dialler({ role: "aggregator", url: "wss://a.test" }, {})).toThrow(expect.objectContaining(refusal));
    },
  );
});

describe.each([
  ["dialling", echo],
  ["a request", get],
  ["a bare tunnel", overTunnel],
])("%s", (_, reach) => {
  test("goes through the proxy with its login, and checks the server's certificate", async () => {
    const [proxy, port] = [await startProxy({ login: "me:p@ss/word" }), await startServer()];
    // Named as the certificate is not, so that checking the wrong host would show.
    const HTTPS_PROXY = proxy.url.replace("127.0.0.1", "me:p%40ss%2Fword@localhost");
    useProxyVariables({ HTTPS_PROXY, NO_PROXY: "<-loopback>" });
    await reach(`wss://${NAME}:${port}`);
    await reach(`wss://127.0.0.1:${port}`);
    expect(proxy.targets).toEqual([`${NAME}:${port}`, `127.0.0.1:${port}`]);
    await expect(reach(`wss://${NAME}:${port}`, {})).rejects.toThrow(/self.signed/i);
    await expect(reach(`wss://other.test:${port}`)).rejects.toThrow(/altname/i);
    await expect(reach(`wss://127.0.0.2:${port}`)).rejects.toThrow(/altname/i);
  });

  test("blames a proxy that refuses, is down or speaks no HTTP, and never shows its password", async () => {
    const [strict, refusing] = [await startProxy({ login: "me:other" }), await startProxy()];
    refusing.refusal = 404;
    const rude = await listenForTest(net.createServer((socket) => socket.end("SSH-2.0\r\n")));
    for (const [url, words] of [
      [strict.url, "wants another user or password (status 407)"],
      [refusing.url, "(status 404)"],
      [`http://127.0.0.1:${await freePort()}`, "(ECONNREFUSED)"],
      [`http://127.0.0.1:${rude}`, "(no answer in HTTP)"],
    ]) {
      useProxyVariables({ HTTPS_PROXY: url.replace("//", "//me:hunter2@") });
      const error = await reach(`wss://${NAME}`).catch((caught) => caught);
      expect(error).toMatchObject({ code: "proxy_failed", message: expect.stringContaining(words) });
      expect(inspect(error)).not.toMatch(new RegExp(`hunter2|${btoa("me:hunter2")}`));
    }
  });
});

test("without TLS, HTTP_PROXY applies, and plaintext is still refused unless allowed", async () => {
  const [proxy, port] = [await startProxy(), await startServer(http.createServer())];
  useProxyVariables({ HTTP_PROXY: proxy.url });
  const url = `ws://${NAME}:${port}`;
  for (const reach of [echo, get]) await expect(reach(url)).rejects.toMatchObject({ code: "plaintext_refused" });
  expect(await echo(url, { allowPlaintext: true })).toBe("hello");
  expect(String((await get(url, { allowPlaintext: true })).body)).toBe(`${NAME}:${port}`);
  expect(proxy.targets).toHaveLength(2);
});

describe("a proxy that says nothing", () => {
  async function startSilent() {
    const server = net.createServer((socket) => socket.resume());
    useProxyVariables({ HTTPS_PROXY: `http://127.0.0.1:${await listenForTest(server)}` });
    return { arrival: once(server, "connection").then(([socket]) => ({ left: once(socket, "close") })) };
  }

  test("is given up", async () => {
    const { arrival } = await startSilent();
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => vi.useRealTimers());
    const failing = echo(`wss://${NAME}`).catch((error) => error);
    await arrival;
    vi.advanceTimersByTime(8000);
    expect(await failing).toMatchObject({ code: "proxy_failed", message: expect.stringContaining("(no answer)") });
  });

  test("is left as soon as the channel closes", async () => {
    const { arrival } = await startSilent();
    const channel = dialler({ role: "aggregator", url: `wss://${NAME}` }, {})();
    const closed = new Promise((onClose) => Object.assign(channel, { onClose }));
    const { left } = await arrival;
    channel.close();
    await left;
    expect(await closed).toMatchObject({ code: "closed" });
  }, 4000);
});
