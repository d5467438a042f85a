import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { SocketChannel } from "../src/index.js";
import { listenForTest } from "./proxy-server.js";

const PERIOD_MS = 1000;

/** A server's channel that echoes, and a peer that answers no ping. */
async function join() {
  const server = createServer();
  const accepting = once(new WebSocketServer({ server }), "connection");
  const peer = new WebSocket(`ws://127.0.0.1:${await listenForTest(server)}`, { autoPong: false });
  const [[ws, { socket }], [{ socket: peerSocket }]] = await Promise.all([
    accepting,
    once(peer, "upgrade"),
    once(peer, "open"),
  ]);
  vi.useFakeTimers({ toFake: ["setInterval"] });
  onTestFinished(() => vi.useRealTimers());
  const channel = new SocketChannel(ws, { text: false, heartbeatMs: PERIOD_MS, sparesPings: true });
  channel.onFrame = (frame) => frame.length > 0 && channel.send(frame);
  channel.opened(socket);
  const pings = vi.spyOn(ws, "ping");
  const arrival = (send) => Promise.all([once(socket, "data"), send()]);
  return {
    channel,
    speak: (text) => arrival(() => peer.send(Buffer.from(text))),
    ping: () => arrival(() => peer.ping()),
    beginLongFrame: () => arrival(() => peerSocket.write(Buffer.of(0x82, 0xfe, 0xff, 0xff))),
    pingsInPeriod() {
      pings.mockClear();
      vi.advanceTimersByTime(PERIOD_MS);
      return pings.mock.calls.length;
    },
  };
}

test("a server pings only after a period in which the two ends did not both speak", async () => {
  const { speak, ping, pingsInPeriod } = await join();
  await speak("answered");
  expect(pingsInPeriod()).toBe(0);
  await ping();
  expect(pingsInPeriod()).toBe(0);
  await speak("");
  expect(pingsInPeriod()).toBe(1);
  await speak("");
  expect(pingsInPeriod()).toBe(1);
});

test("a peer that falls silent is pinged, and dropped after two periods", async () => {
  const { channel, speak, pingsInPeriod } = await join();
  const closed = new Promise((onClose) => Object.assign(channel, { onClose }));
  await speak("answered");
  expect([pingsInPeriod(), pingsInPeriod(), pingsInPeriod()]).toEqual([0, 1, 0]);
  expect((await closed).message).toContain("went silent");
});

test("a peer whose own pings cannot be read gets the server's", async () => {
  const { channel, speak, beginLongFrame, pingsInPeriod } = await join();
  await speak("answered");
  channel.pause();
  expect(pingsInPeriod()).toBe(1);
  channel.resume();
  await speak("answered");
  await beginLongFrame();
  expect(pingsInPeriod()).toBe(1);
});
