import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { freePort } from "../../../test/deploy/tools.js";
import { request } from "../src/index.js";
import { listenForTest } from "./proxy-server.js";

const peer = "the webhook";
const serve = async (answer) => `http://127.0.0.1:${await listenForTest(createServer(answer))}`;

test("posts go out with their headers and query, on one connection", async () => {
  const ports = new Set();
  const url = await serve(async (asked, response) => {
    ports.add(asked.socket.remotePort);
    response.writeHead(202).end(`${asked.method} ${asked.url} ${asked.headers.token} ${await text(asked)}`);
  });
  for (const body of ["één", "two"]) {
    const answer = await request(`${url}/write?db=x`, { peer, method: "POST", headers: { token: "t" }, body });
    expect([answer.status, String(answer.body)]).toEqual([202, `POST /write?db=x t ${body}`]);
  }
  expect(ports.size).toBe(1);
});

test("a redirect is the answer, and is not followed", async () => {
  const url = await serve((_, response) => response.writeHead(307, { location: "/elsewhere" }).end());
  expect(await request(url, { peer })).toMatchObject({ status: 307, headers: { location: "/elsewhere" } });
});

test("an answer without end is refused, or cut, at the limit", async () => {
  const url = await serve((_, response) => response.write("0123456789"));
  await expect(request(url, { peer, maxBytes: 4 })).rejects.toMatchObject({ code: "frame_too_large" });
  expect(String((await request(url, { peer, maxBytes: 4, truncate: true })).body)).toBe("0123");
});

test("the time-out covers the body, and a signal ends the wait with its reason", async () => {
  const url = await serve((_, response) => response.write("part"));
  await expect(request(url, { peer, timeoutMs: 50 })).rejects.toMatchObject({ code: "timeout" });
  const stopping = new AbortController();
  const asking = request(url, { peer, signal: stopping.signal });
  stopping.abort("enough");
  await expect(asking).rejects.toBe("enough");
});

test("a failure has its code, and names no more than the origin", async () => {
  const cut = await serve((asked, response) => response.write("part", () => asked.socket.destroy()));
  const upgrading = await serve((_, response) =>
    response.writeHead(101, { connection: "upgrade", upgrade: "x" }).end(),
  );
  for (const [url, code] of [
    [cut, "unreachable"],
    [upgrading, "unreachable"],
    [cut.replace("http", "https"), "tls_failed"],
    [`http://127.0.0.1:${await freePort()}`, "unreachable"],
    ["http://hooks.test", "plaintext_refused"],
    ["https://me:secret@hooks.test", "bad_url"],
    ["ftp://hooks.test", "bad_url"],
  ]) {
    const message = expect.not.stringContaining("secret");
    await expect(request(`${url}/secret?secret`, { peer })).rejects.toMatchObject({ code, message });
  }
});
