import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { certificateFor, freePort } from "../../../test/deploy/tools.js";
import { blindsum, launch } from "../../../test/support/command.js";
import { startWebhook, systemWithRounds } from "./helpers.js";

test("each round is posted as JSON with its id, until it is taken", async () => {
  const system = await systemWithRounds(2);
  const port = await freePort();
  const done = system.deliver({ post: `http://127.0.0.1:${port}/hook/s3cret?key=s3cret`, postAuth: "Bearer s3cret" });
  await expect
    .poll(system.told)
    .toEqual([expect.stringMatching(/cannot reach the receiver.*check the address.*keeps trying/)]);

  const answers = [() => 200, () => [429, { "retry-after": "1" }], () => 404, () => 201];
  const webhook = await startWebhook((_, number) => answers[number - 1](), { port });
  await done;
  const [first, second] = await system.rounds();
  expect(webhook.posts.map(({ body }) => JSON.parse(body))).toEqual([first, second, second, second]);
  expect(webhook.posts[0]).toMatchObject({
    url: "/hook/s3cret?key=s3cret",
    headers: { authorization: "Bearer s3cret", "content-type": "application/json", "idempotency-key": `"${first.id}"` },
  });
  expect(webhook.posts[2].at - webhook.posts[1].at).toBeGreaterThan(990);
  expect(system.told().slice(1)).toEqual(
    [/is back/, /answered 429/, /is back/].map((line) => expect.stringMatching(line)),
  );
  expect(system.told().join()).not.toContain("s3cret");
});

test("an answer that is final ends the delivery before that round, and repeats no secret", async () => {
  const system = await systemWithRounds(3);
  const elsewhere = await startWebhook();
  let answer;
  const webhook = await startWebhook(({ body }) => (/"round":[13]/.test(body) ? 204 : answer));
  const options = { post: webhook.url, postAuth: "Bearer s3cret" };
  const echo = JSON.stringify({ error: "no such token: s3cret" });
  for (const [status, remedy, format] of [
    [400, /pass over a round with `after`$/],
    [307, /redirect is not followed/],
    [401, /check `postAuth`$/],
    [404, /check the address/],
    [400, /mend/, "influx"],
  ]) {
    answer = [status, { location: elsewhere.url }, echo];
    const error = await system.deliver({ ...options, format }).catch((error) => error);
    expect(error).toMatchObject({ code: "delivery_refused", message: expect.stringMatching(remedy) });
    expect(error.message).toContain(`answered ${status} to round 2 of "meters"`);
  }
  expect(elsewhere.posts).toEqual([]);

  webhook.posts.length = 0;
  await system.deliver({ ...options, after: 2 });
  await system.deliver({ ...options, after: 2 });
  expect(webhook.numbers()).toEqual([3]);
});

test("a receiver's certificate is checked, and a bad address gets its remedy", async () => {
  const system = await systemWithRounds(1);
  const { cert, private: key } = await certificateFor("localhost");
  const webhook = await startWebhook(undefined, { tls: { cert, key } });
  const cases = [
    [{ post: webhook.url }, /no trusted TLS link.*`postCa`/],
    [{ post: "s3cret" }, /not a URL/],
    [{ post: webhook.url.replace("//", "//me:s3cret@") }, /password/],
    [{ post: `${webhook.url}/write?u=me&p=s3cret`, format: "influx" }, /password; give it with `postAuth`/],
    [{ post: `${webhook.url}/write?precision=s`, format: "influx" }, /remove precision/],
    [{ post: webhook.url, format: "csv" }, /choose json or influx/],
    [{ post: webhook.url, postAuth: "s3cret\r\nHost: b" }, /one line of ASCII/],
    [{}, /give one of/],
  ];
  for (const [options, remedy] of cases) {
    const { message } = await system.deliver(options).catch((error) => error);
    expect(message).toMatch(remedy);
    expect(message).not.toContain("s3cret");
  }
  expect(webhook.posts).toEqual([]);
  await system.deliver({ post: webhook.url, postCa: cert });
  expect(webhook.numbers()).toEqual([1]);
});

test("a kill while a round is unconfirmed repeats it, and a clean stop repeats none", async () => {
  const system = await systemWithRounds(30);
  writeFileSync(join(system.dir, "auth"), "Bearer s3cret\n");
  let running;
  const signals = new Map([
    [1, "SIGKILL"],
    [12, "SIGKILL"],
    [20, "SIGTERM"],
  ]);
  const taken = [];
  const webhook = await startWebhook(async ({ body }) => {
    const { round } = JSON.parse(body);
    const signal = signals.get(round);
    signals.delete(round);
    if (signal === "SIGKILL") await running.kill();
    else taken.push(round);
    if (signal === "SIGTERM") running.child.kill(signal);
    return 204;
  });
  const command = [...system.command, "--post", webhook.url, "--post-auth-file", join(system.dir, "auth")];
  for (const status of [null, null, 0]) {
    running = launch(command);
    expect(await running.ended).toMatchObject({ status, stdout: "", stderr: "" });
  }
  const [beforeStop, last] = [taken.length, taken.at(-1)];
  expect(await blindsum([...command, "--no-follow"])).toMatchObject({ status: 0 });
  expect([...new Set(taken)]).toEqual(Array.from({ length: 30 }, (_, index) => index + 1));
  expect(taken.slice(beforeStop)).toHaveLength(30 - last);
  expect(webhook.posts[0].headers.authorization).toBe("Bearer s3cret");
});

const CONFLICT =
  'field type conflict: input field "kwh.sum" on measurement "meters" is type float, already exists as type integer';
const WHERE = "dropped=1 for database: totals for retention policy: autogen";
const OUTSIDE = "points outside retention policy of duration 24h0m0s";

test.each([
  ["1.12's type conflict", { error: `partial write: ${CONFLICT} ${WHERE}` }, "already exists as type integer"],
  [
    "a conflict in a field that is named like the excuse",
    { error: `partial write: ${CONFLICT.replace("kwh", "points beyond retention policy")} dropped=1` },
    "type conflict",
  ],
  [
    "1.12's write window",
    { error: `partial write: dropped 0 ${OUTSIDE} and 2 points outside write window (-1h0m0s to 1h0m0s) ${WHERE}` },
    "outside write window",
  ],
  [
    "3's list of lines",
    {
      error: "partial write of line protocol occurred",
      data: [{ line_number: 1, error_message: "invalid column type for column 'kwh.sum'" }],
    },
    "invalid column type for column 'kwh.sum'",
  ],
  [
    "3's one line",
    { error: "parsing failed for write_lp endpoint", data: { error_message: "No fields were provided" } },
    "No fields were provided",
  ],
])("InfluxDB's refusal is shown, and keeps the position: %s", async (_, answer, shown) => {
  const system = await systemWithRounds(1);
  const influx = await startWebhook((_, number) => (number === 1 ? [400, {}, JSON.stringify(answer)] : 204));
  const options = { post: influx.url, format: "influx" };
  await expect(system.deliver(options)).rejects.toThrow(shown);
  await system.deliver(options);
  expect(influx.posts.map(({ body }) => body)).toEqual(Array(2).fill(expect.stringContaining("round=1i")));
});

test("rounds that are too old for InfluxDB are passed over, in the words of each version", async () => {
  const system = await systemWithRounds(1);
  for (const answer of [
    { error: "partial write: points beyond retention policy dropped=1" },
    { error: `partial write: dropped 1 ${OUTSIDE} - oldest point meters ${WHERE}` },
    { message: `failure writing points to database: partial write: dropped 1 ${OUTSIDE} - oldest point meters` },
  ]) {
    const influx = await startWebhook(() => [422, {}, JSON.stringify(answer)]);
    await system.deliver({ post: influx.url, format: "influx", position: undefined });
  }
  expect(system.told()).toEqual(Array(3).fill(expect.stringContaining("older than its retention policy")));
});

test("a 409, which says that an earlier try is still being handled, is tried again", async () => {
  const system = await systemWithRounds(1);
  const webhook = await startWebhook((_, number) => (number === 1 ? 409 : 204));
  await system.deliver({ post: webhook.url });
  expect(webhook.numbers()).toEqual([1, 1]);
});
