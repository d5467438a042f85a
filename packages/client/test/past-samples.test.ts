// What an outbox's file shows of the samples that a meter no longer needs.
import { expect, test } from "vitest";
import { MINUTE } from "../../../test/support/system.js";
import { Outbox } from "../src/outbox/outbox.js";
import { encodeRecord, FILE_HEADER } from "../src/outbox/records.js";
import { memoryFile } from "./memory-file.js";
import { makeRig, pass } from "./rig.js";

const samplesIn = (file) => [...new Set(file.bytes.toString("latin1").match(/(?<=")731\d{3}(?=")/g))].map(Number);

test.each([true, false])("a meter's file has no sample over a window old (aggregator up: %s)", async (isReachable) => {
  const rig = Object.assign(makeRig(), { isReachable });
  const device = await rig.start();
  for (let kwh = 731_000; kwh < 731_100; kwh++) {
    await device.send({ kwh });
    const kept = samplesIn(rig.file);
    expect([kept.length <= 2, Math.min(...kept) > kwh - 6, Math.max(...kept)]).toEqual([true, true, kwh]);
    await pass(10_000);
  }
  rig.kill();
  rig.isReachable = true;
  await rig.start();
  await pass(3 * MINUTE);
  expect(rig.total()).toBe(99);
});

const RUN = { chain: "aa".repeat(16), window: 0, first: 0, data: Buffer.alloc(8, 7) };
const stateWith = (sample) => new Map([["meter:state", `"${731_000 + sample}"`]]);

test("the past samples in a released outbox are gone once it opens, and nothing else is", async () => {
  const records = [0, 1, 2].map((sample) =>
    encodeRecord({ runs: sample === 0 ? [RUN] : [], acknowledged: [], positions: stateWith(sample) }),
  );
  const file = memoryFile(Buffer.concat([FILE_HEADER, ...records]));
  await Outbox.open(file, 8);
  const reopened = await Outbox.open(file, 8);
  expect([samplesIn(file), reopened.backlog.runs(), reopened.positions]).toEqual([[731_002], [RUN], stateWith(2)]);
});

test("a large backlog is not copied for each sample, and closing erases what is left", async () => {
  const file = memoryFile();
  const outbox = await Outbox.open(file, 8);
  await outbox.commit([{ ...RUN, data: Buffer.alloc(160_000) }], new Map([["file:1", '"731500"']]));
  let mostKept = 0;
  for (let sample = 0; sample < 35; sample++) {
    await outbox.commit([], stateWith(sample));
    mostKept = Math.max(mostKept, samplesIn(file).filter((kept) => kept !== 731_500).length);
  }
  await outbox.commit([], new Map([["file:1", "later"]]));
  await outbox.close();
  expect([mostKept, samplesIn(file)]).toEqual([10, [731_034]]);
});

test("a commit stands although the erasing after it fails", async () => {
  const file = memoryFile();
  const outbox = await Outbox.open(file, 8);
  await outbox.commit([], stateWith(0));
  file.failing.add("replace");
  await outbox.commit([RUN], stateWith(1));
  const afterCrash = await Outbox.open(memoryFile(file.bytes), 8);
  expect([afterCrash.backlog.runs(), afterCrash.positions]).toEqual([[RUN], stateWith(1)]);
});
