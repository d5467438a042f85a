import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MINUTE, T0 } from "../../../test/support/system.js";
import { describeMeterSummary } from "../src/meter/tally.js";
import { Outbox } from "../src/outbox/outbox.js";
import { METER, makeRig, pass } from "./rig.js";

const row = (minute, kwh) => ({ values: { kwh }, time: T0 + minute * MINUTE });

async function recorded(definition, parts) {
  const rig = makeRig(definition);
  await pass(1000 * MINUTE);
  return { rig, device: await rig.start({ backfill: true, ...parts }) };
}

test("a bad value, or a sample dated ahead, leaves no trace of its batch", async () => {
  const { rig, device } = await recorded();
  await device.sendAll([row(0, 500)], { file: "1" });
  for (const [bad, code] of [
    [row(2, "many"), "bad_value"],
    [row(1001.1, 520), "bad_time"],
    [row(Number.NaN, 520), "bad_time"],
  ]) {
    await expect(device.sendAll([row(1, 590), bad], { file: "3" })).rejects.toMatchObject({ code });
  }
  expect(device.positions.get("file")).toBe("1");
  await device.sendAll([row(1, 507)]);
  expect(rig.values()).toEqual([[0, 7]]);
  await device.sendAll([row(1001, 507)]);
});

test("a failed write forgets its samples and those behind it, so they count once when sent again", async () => {
  const { rig, device } = await recorded();
  await device.sendAll([row(0, 500)]);
  const sendBoth = () => [
    device.sendAll([row(1, 510), row(1, 510)]),
    pass(0).then(() => device.sendAll([row(2, 530)])),
  ];
  const { promise, resolve } = gate();
  rig.file.gate = promise;
  const failing = Promise.allSettled(sendBoth());
  await pass(0);
  rig.file.failing.add("write");
  resolve();
  expect((await failing).map(({ reason }) => reason.code)).toEqual(["outbox_write_failed", "outbox_write_failed"]);
  rig.file.failing.clear();
  await Promise.all(sendBoth());
  expect(rig.values()).toEqual([
    [0, 10],
    [1, 20],
  ]);
  expect(device.meterSummary()).toMatchObject({ windows: 2, events: { notLater: 1 } });
});

function gate() {
  let resolve;
  const promise = new Promise((given) => {
    resolve = given;
  });
  return { promise, resolve };
}

test("after any one write, a restart from the caller's position loses and repeats nothing", async () => {
  const rows = [row(0, 500), row(0.5, 503), row(40.5, 903), row(41.2, 910), row(43, 911)];
  // Small enough that the long gap takes many writes.
  const parts = { backfill: true, outboxBytes: 1024 };
  const feed = async (device) => {
    for (let next = Number(device.positions.get("file") ?? 0); next < rows.length; next++) {
      await device.sendAll([rows[next]], { file: String(next + 1) });
    }
    await device.endInput({ final: true });
    await device.flush();
  };
  const { rig: whole, device } = await recorded(METER, parts);
  const { write } = whole.file;
  let writes = 0;
  whole.file.write = (...given) => write(...given).then(() => writes++);
  await feed(device);
  expect([whole.total(), whole.readings().length, writes > rows.length + 1]).toEqual([411, 43, true]);

  for (let last = 1; last <= writes; last++) {
    const rig = makeRig();
    const killed = gate();
    const { write } = rig.file;
    let left = last;
    rig.file.write = async (...given) => {
      await write(...given);
      if (--left > 0) return;
      killed.resolve();
      await gate().promise;
    };
    await Promise.race([feed(await rig.start(parts)), killed.promise]);
    rig.kill();
    await feed(await rig.start(parts));
    expect(rig.values()).toEqual(whole.values());
  }
});

test("a long gap's windows wait for room in the outbox", async () => {
  const { rig, device } = await recorded(METER, { outboxBytes: 2048 });
  await pass(0);
  rig.isReachable = false;
  const sending = device.sendAll([row(0, 0), row(900, 1800)]);
  await pass(MINUTE);
  const { windows } = device.meterSummary();
  expect([windows > 0, windows * device.stream.scheme.ciphertext.bytes < 2 * 2048]).toEqual([true, true]);
  rig.isReachable = true;
  await pass(MINUTE);
  await sending;
  expect(rig.values()).toEqual(Array.from({ length: 900 }, (_, window) => [window, 2]));
});

test("the log counts what is skipped or doubted in a few lines, and never has a value", async () => {
  const { rig, device } = await recorded();
  await device.sendAll([row(0, 987_654)]);
  for (let step = 1; step <= 50; step++) await device.sendAll([row(0, 987_655), row(step / 100, 123_456)]);
  await device.sendAll([row(1.55, 987_656), row(5, 987_657)]);
  await device.close();
  expect(rig.logged("meter").map(({ event, count }) => `${event} ${count}`)).toEqual([
    "notLater 1",
    "doubtful 1",
    "sparse 1",
    "notLater 49",
    "doubtful 49",
  ]);
  expect(JSON.stringify(rig.log.lines)).not.toMatch(/98765|123456/);
});

test("the summary adds up its devices exactly", async () => {
  const { device } = await recorded({ ...METER, fields: { kwh: { type: "counter", max: 100, decimals: 2 } } });
  expect(describeMeterSummary([device.meterSummary()])).toEqual([]);
  await device.sendAll([row(0, 1), row(0, 1), row(0.5, 1.1)]);
  const other = { ...device.meterSummary(), unsent: new Map([["kwh", "0.25"]]) };
  expect(describeMeterSummary([device.meterSummary(), other])).toEqual([
    expect.stringMatching(/^skipped 2 samples dated no later/),
    expect.stringMatching(/^a rise of 0.35 in "kwh" is counted but not sent/),
  ]);
});

test("a live register in Wh is published at max three times at most, and the log says why, hourly and after a restart", async () => {
  const rig = makeRig();
  let wh = 731_000;
  for (const _start of [1, 2]) {
    const device = await rig.start();
    for (let sample = 0; sample < 200; sample++) {
      wh += 90;
      await device.send({ kwh: wh });
      await pass(10_000);
    }
    rig.kill();
  }
  expect(rig.values().length).toBeLessThanOrEqual(3);
  const why = expect.stringMatching(/stopped sending \\"kwh\\".*factor of 1,000/);
  expect(rig.logged("meter").map((line) => JSON.stringify(line))).toEqual([why, why]);
});

const storedIn = (format) =>
  JSON.parse(readFileSync(new URL(`fixtures/meter-${format}.json`, import.meta.url), "utf8"));

test.each([1, 2])("what a meter stores keeps its format, and counting goes on from format %i", async (format) => {
  const definition = { ...METER, fields: { ...METER.fields, watts: { type: "gauge", min: 0, max: 9000 } } };
  const writer = makeRig(definition);
  const first = await writer.start();
  for (const values of [{ kwh: 500, watts: 10 }, { kwh: 512, watts: 30 }, { kwh: 530 }, { kwh: 3, watts: 20 }]) {
    await first.send(values);
    await pass(40_000);
  }
  await first.send({ kwh: 535, watts: 40 });
  await pass(5000);
  await first.send({ kwh: 2 });
  writer.kill();
  expect(Object.fromEntries(first.positions)).toEqual(storedIn(2));

  const reader = makeRig(definition);
  const outbox = await Outbox.open(reader.file, first.stream.scheme.ciphertext.bytes);
  await outbox.commit([], new Map(Object.entries(storedIn(format))));
  const second = await reader.start();
  await second.send({ kwh: 541 });
  await pass(5 * MINUTE);
  expect(writer.total() + reader.total()).toBe(41);
});
