import { readdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { checkFiles } from "../../src/files/check-files.js";
import { assignFolders } from "../../src/files/folders.js";
import { sendRecording } from "../../src/files/send-recording.js";
import { MemorySink, NUMBER, scratch, streamOf } from "../input/helpers.js";

const START = Date.UTC(2026, 2, 14);
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
/** Row n is n minutes after the start and has the value n. */
const timed = (numbers) =>
  `time,kwh\n${numbers.map((n) => `${new Date(START + n * 60_000).toISOString()},${n}\n`).join("")}`;
const untimed = (numbers) => `kwh\n${numbers.join("\n")}\n`;
const valuesIn = (sink) => sink.readings.map(({ values }) => values.kwh);

async function send(sink, files, options = {}) {
  const recording = await checkFiles(sink.stream, [files].flat(), { note() {}, ...options });
  try {
    await sendRecording(recording, new Map([[sink, recording.tracks]]), { signal: new AbortController().signal });
    return recording.tally;
  } finally {
    await recording.close();
  }
}

test("readings go oldest first, and repeated rows each count", async () => {
  const sink = new MemorySink();
  await send(sink, scratch()("a.csv", timed([3, 1, 2, 1])));
  expect(valuesIn(sink)).toEqual([1, 1, 2, 3]);
});

describe.each([
  ["with times", timed],
  ["without times", untimed],
])("a file %s", (_, content) => {
  test("counts once when sent again, and sends only its new rows when it has grown", async () => {
    const [sink, write] = [new MemorySink(), scratch()];
    await send(sink, write("a.csv", content([5, 6])));
    expect(await send(sink, write("a.csv", content([5, 6])))).toMatchObject({ sent: 0, sentBefore: 2 });
    expect(await send(sink, write("a.csv", content([5, 6, 2])))).toMatchObject({ sent: 1, sentBefore: 2 });
    expect(valuesIn(sink)).toEqual([5, 6, 2]);
  });

  test("is sent whole when another takes its path", async () => {
    const [sink, write] = [new MemorySink(), scratch()];
    await send(sink, write("a.csv", content([1, 2])));
    await send(sink, write("a.csv", content([3, 4, 5])));
    expect(valuesIn(sink)).toEqual([1, 2, 3, 4, 5]);
  });

  test.each([
    ["a row changed", range(0, 50).with(20, 99)],
    ["its first row changed", range(0, 50).with(0, 99)],
    ["a row put in", range(0, 50).toSpliced(3, 0, 3)],
    ["its end cut off", range(0, 40)],
  ])("is refused with %s, unless the overlap is allowed", async (_, edited) => {
    const [sink, write] = [new MemorySink(), scratch()];
    await send(sink, write("a.csv", content(range(0, 50))));
    const file = write("a.csv", content(edited));
    await expect(send(sink, file)).rejects.toThrow(/a file of their own, or pass --allow-overlap/);
    expect(sink.readings).toHaveLength(50);
    expect((await send(sink, file, { allowOverlap: true })).sent).toBe(edited.length);
    expect((await send(sink, file)).sent).toBe(0);
  });

  test("counts each row once, wherever it is killed and however it grows in between", async () => {
    // So wide that a commit takes three readings.
    const stream = streamOf({ kwh: NUMBER, wide: { type: "bits", width: 5_000_000 } });
    const options = { columns: new Map([["wide", ""]]) };
    const step = fc.record({ added: fc.array(fc.nat(9), { minLength: 1, maxLength: 8 }), commits: fc.nat(3) });
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 4 }), async (steps) => {
        const [sink, write] = [new MemorySink(stream), scratch()];
        const numbers = [];
        for (const { added, commits } of steps) {
          numbers.push(...added);
          const last = sink.commits + commits;
          sink.before = () => (sink.commits === last ? Promise.reject("killed") : undefined);
          await send(sink, write("a.csv", content(numbers)), options).catch((error) => expect(error).toBe("killed"));
        }
        sink.before = () => {};
        await send(sink, write("a.csv", content(numbers)), options);
        expect(valuesIn(sink).sort()).toEqual(numbers.sort());
      }),
      { seed: 5, numRuns: 25 },
    );
  });
});

test("timed readings are known under another path, saved another way, or sorted", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", timed([2, 1])));
  const resaved = "\ufeffKWH;Time\r\n1,0;14.03.2026 00:01\r\n2,0;14.03.2026 00:02\r\n3,0;14.03.2026 00:03\r\n";
  await send(sink, write("b.csv", resaved));
  expect(valuesIn(sink)).toEqual([1, 2, 3]);
});

test("a newest-first export grows at the top", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", timed([2, 1])));
  await send(sink, write("a.csv", timed([4, 3, 2, 1])));
  expect(valuesIn(sink)).toEqual([1, 2, 3, 4]);
});

test("a rotated log is finished under its new name", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", timed([1])));
  await send(sink, [write("a.csv", timed([3, 4])), write("a.csv.1", timed([1, 2]))]);
  expect(valuesIn(sink)).toEqual([1, 2, 3, 4]);
});

test("an export that overlaps the last one is refused", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", timed(range(0, 50))));
  await expect(send(sink, write("b.csv", timed(range(49, 90))))).rejects.toMatchObject({ code: "file_changed" });
});

test("the same file under other flags is refused", async () => {
  const sink = new MemorySink();
  const file = scratch()("a.csv", "time,kwh\n2026-03-14 08:00,1\n");
  await send(sink, file);
  await expect(send(sink, file, { timezone: "Asia/Tokyo" })).rejects.toThrow("or the flags differ");
});

test("a copy in the same command counts once, and an older copy is refused", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  const [file, older] = [write("a.csv", timed([1, 2, 3])), write("old.csv", timed([1, 2]))];
  await expect(send(sink, [file, older])).rejects.toThrow("give only the longer file");
  await send(sink, [file, write("copy.csv", timed([1, 2, 3]))]);
  await expect(send(sink, [file, older])).rejects.toThrow("give only the longer file");
  expect(valuesIn(sink)).toEqual([1, 2, 3]);
});

test("a sorted copy counts once beside a file that has gained an earlier reading", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", timed([2, 3])));
  const grown = write("a.csv", timed([2, 3, 1]));
  await expect(send(sink, [grown, write("longer.csv", timed([1, 2, 3, 4]))])).rejects.toThrow("only the longer file");
  await send(sink, [grown, write("copy.csv", timed([1, 2, 3]))]);
  expect(valuesIn(sink)).toEqual([2, 3, 1]);
});

test("without times, equal content at another path is another file", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", untimed([1, 2])));
  await send(sink, write("b.csv", untimed([1, 2])));
  expect(sink.total).toBe(6);
});

describe("a stored position", () => {
  const stream = streamOf({ kwh: NUMBER, alarm: { type: "any" } });
  const content = "time,kwh,alarm\n2026-03-14 08:00,1,yes\n2026-03-14 09:00,2,no\n2026-03-14 10:00,4,yes\n";
  const PINNED =
    '{"format":1,"path":1,"opening":2,"timed":true,"samples":[1320010439441515,4464227876805406,124543292231243],"base":[0,0],"goal":[3,1405181981107668],"sent":1}';
  const FINISHED =
    '{"format":2,"path":1,"opening":2,"timed":true,"samples":[1320010439441515,4464227876805406,124543292231243],"times":[],"at":0,"base":[3,1405181981107668],"goal":[3,1405181981107668],"sent":0}';

  test("of format 1 resumes after its first reading", async () => {
    const sink = new MemorySink(stream);
    sink.positions.set("file:1", PINNED);
    await send(sink, scratch()("a.csv", content));
    expect(valuesIn(sink)).toEqual([2, 4]);
    expect(sink.positions.get("file:1")).toBe(FINISHED);
  });

  test("of format 2 goes on from its end", async () => {
    const sink = new MemorySink(stream);
    sink.positions.set("file:1", FINISHED);
    await send(sink, scratch()("a.csv", `${content}2026-03-14 11:00,8,no\n`));
    expect(valuesIn(sink)).toEqual([8]);
  });

  test("of a newer format is refused", async () => {
    const sink = new MemorySink(stream);
    sink.positions.set("file:1", '{"format":3}');
    await expect(send(sink, scratch()("a.csv", content))).rejects.toMatchObject({ code: "newer_format" });
  });
});

describe("state folders", () => {
  async function foldersOf(dir, files, options = {}) {
    const recording = await checkFiles(streamOf(), files, { note() {}, ...options });
    await recording.close();
    return [...(await assignFolders(recording, dir)).keys()];
  }

  test("are safe and distinct whatever devices are called", async () => {
    const write = scratch();
    const names = ["../up", "a/b", "A/B", "..", "CON", "名", "字", "x".repeat(5000)];
    const file = write("a.csv", `id,kwh\n${names.map((name) => `${name},1\n`).join("")}`);
    const folders = await foldersOf(write.folder, [file], { deviceColumn: "id" });
    expect(new Set(folders).size).toBe(names.length);
    for (const folder of folders) expect(folder).toMatch(/^[a-z0-9][a-z0-9-]{16,60}$/);
    expect(folders[1]).toBe("a-b-a4393e75b6ba0e41");
  });

  test("stay with files that move, and differ for files of one name", async () => {
    const write = scratch();
    const dir = join(write.folder, "state");
    const [a, b] = await foldersOf(dir, [write("a/log.csv", timed([1, 2])), write("b/log.csv", timed([3, 4]))]);
    expect(a).not.toBe(b);
    const moved = [write("new.csv", timed([5])), write("c/x.csv", timed([3, 4, 7])), write("a/log.csv", timed([8]))];
    const [fresh, ...known] = await foldersOf(dir, moved);
    expect(known).toEqual([b, a]);
    expect(known).not.toContain(fresh);
    expect(readdirSync(dir)).toEqual(["files.json"]);
  });

  test("are found through an index of format 1", async () => {
    const write = scratch();
    write(
      "files.json",
      '{"format":1,"files":[{"folder":"log-0123456789abcdef","path":1,"samples":[3752716676476009]}]}',
    );
    expect(await foldersOf(write.folder, [write("log.csv", timed([1]))])).toEqual(["log-0123456789abcdef"]);
  });
});
