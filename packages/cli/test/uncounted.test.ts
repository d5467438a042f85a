import { once } from "node:events";
import { join } from "node:path";
import { fromAggregator, toAggregator } from "@blindsum/core/wire";
import { expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { blindsum, startSystem } from "./helpers.js";

test("rejected, excess and expired readings fail one run, are named by the next, and fail again when there are more", async () => {
  const system = await startSystem();
  const dir = join(system.dir, "state");
  await (await system.device({ dir })).close();
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  onTestFinished(() => server.close());
  await once(server, "listening");
  let held;
  server.on("connection", (socket) =>
    socket.on("message", (frame) => {
      const { type } = toAggregator.decode(frame);
      if (type === "hello") socket.send(fromAggregator.encode({ type: "welcome", now: Date.now(), maxSkewMs: 60_000 }));
      if (type === "count") socket.send(fromAggregator.encode({ type: "held", readings: 0, future: 0, ...held }));
    }),
  );
  for (const [counts, status, text] of [
    [
      { rejected: 2, excess: 1 },
      1,
      /1 reading from here over the stream's maxReadings.*2 readings from here whose proof/s,
    ],
    [{ rejected: 2, excess: 1 }, 0, /as reported before, the aggregator has left out 2 readings/],
    [{ rejected: 2, excess: 4 }, 1, /left out 4 readings from here over/],
    [{ rejected: 2, excess: 4, expired: 3 }, 1, /blindsum: .* left out 3 readings from here for being older than/],
  ]) {
    held = counts;
    const result = await blindsum(["send", "--aggregator", `ws://127.0.0.1:${server.address().port}`, "--dir", dir]);
    expect(result).toMatchObject({ status, stderr: expect.stringMatching(text) });
  }
});
