// Does as docs/protocol.md says, with none of blindsum's own code.
import { once } from "node:events";
import { pruneRounds } from "@blindsum/keyholder";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { REVISION } from "../../packages/core/src/wire/revision.js";
import { MINUTE, STREAM, sendFromEach, startSystem, T0 } from "../support/system.js";
import { blocksOf, textOf } from "./pages.js";

const PAGE = "docs/protocol.md";

test("a subscriber that follows section 8 gets the rounds of a newer stream that has been pruned", async () => {
  const system = await startSystem({ stream: { ...STREAM, scheme: "tagged" } });
  const devices = await system.devices(3);
  for (const time of [T0, T0 + MINUTE]) await sendFromEach(devices, { kwh: 2 }, time);
  await system.settle();
  await pruneRounds({ dir: system.keys, before: T0 + MINUTE });

  const section = textOf(PAGE).split("## 8.")[1];
  const [path] = section.match(/\/totals\?revision=\d+/) ?? ["/totals"];
  const request = blocksOf(PAGE, "json").find((block) => block.includes('"subscribe"'));
  const socket = new WebSocket(system.keyholder.url + path);
  onTestFinished(() => socket.terminate());
  const received = [];
  socket.on("message", (text) => received.push(JSON.parse(text)));
  await once(socket, "open");
  socket.send(request.replace("TOKEN", system.tokens.subscriber));
  await expect.poll(() => received.at(-1)?.type).toMatch(/current|error/);
  expect(received).toMatchObject([
    { type: "stream" },
    { type: "pruned" },
    { type: "round", round: { round: 2, values: { kwh: { sum: 6 } } } },
    { type: "current" },
  ]);
});

test("the page gives today's revision", () => {
  const named = [...textOf(PAGE).matchAll(/revision(?:=|: )(\d+)/g)].map(([, revision]) => Number(revision));
  expect(new Set(named)).toEqual(new Set([REVISION]));
});
