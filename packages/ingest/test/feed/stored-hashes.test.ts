// Whoever has a hash of one reading can try values until it fits. So positions keep none that they can do without.
import { expect, onTestFinished, test, vi } from "vitest";
import { checkFiles } from "../../src/files/check-files.js";
import { sendRecording } from "../../src/files/send-recording.js";
import { MemorySink, scratch } from "../input/helpers.js";

const DAY = 86_400_000;
const hours = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const table = (rows) =>
  `time,kwh\n${rows.map((n) => `${new Date(Date.UTC(2026, 0, 1, n)).toISOString()},${n}\n`).join("")}`;

/** Gives the fingerprints of the file's readings. */
async function send(sink, file) {
  const recording = await checkFiles(sink.stream, [file], { note() {} });
  const { signal } = new AbortController();
  await sendRecording(recording, new Map([[sink, recording.tracks]]), { signal }).finally(() => recording.close());
  return recording.tracks[0].rows.map((row) => recording.fingerprints.at(row));
}

/** The readings whose fingerprint is a stored number, or the difference of two. */
function guessable(sink, fingerprints) {
  const numbers = [0, ...[...sink.positions.values()].join().match(/\d+/g).map(Number)];
  const known = new Set(numbers.flatMap((one) => numbers.map((other) => (one - other + 2 ** 52) % 2 ** 52)));
  return [...fingerprints.keys()].filter((row) => known.has(fingerprints[row]));
}

function passDays(days) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + days * DAY });
  onTestFinished(() => vi.useRealTimers());
}

test("a month after a file was sent, no reading of it can be guessed, and none counts twice", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", table(hours(0, 24))));
  const fingerprints = await send(sink, write("a.csv", table(hours(0, 25))));
  expect(guessable(sink, fingerprints)).toHaveLength(9);
  const firstRow = JSON.parse([...sink.positions.values()][0]).opening;

  passDays(32);
  await send(sink, write("b.csv", table(hours(25, 50))));
  expect(guessable(sink, fingerprints)).toEqual([]);
  expect([...sink.positions.values()].join()).not.toContain(String(firstRow));

  for (const overlapping of [hours(0, 25).with(0, -1), hours(5, 15), hours(-9, 1)]) {
    await expect(send(sink, write("c.csv", table(overlapping)))).rejects.toMatchObject({ code: "file_changed" });
  }
  const withoutTimes = table(hours(0, 25)).replace(/^.*,/gm, "");
  await expect(send(sink, write("a.csv", withoutTimes))).rejects.toMatchObject({ code: "file_changed" });
  await send(sink, write("moved.csv", table(hours(0, 25))));
  await send(sink, write("a.csv", table([...hours(0, 25), 99])));
  expect(sink.readings.map(({ values }) => values.kwh)).toEqual([...hours(0, 50), 99]);
});

test("a released position, which has no times to go by, keeps its hashes until its file grows", async () => {
  const [sink, write] = [new MemorySink(), scratch()];
  await send(sink, write("a.csv", table(hours(0, 24))));
  const [[key, text]] = sink.positions;
  const { path, opening, timed, samples, goal } = JSON.parse(text);
  sink.positions.set(key, JSON.stringify({ format: 1, path, opening, timed, samples, base: [0, 0], goal, sent: 24 }));

  passDays(400);
  await send(sink, write("a.csv", table(hours(0, 24))));
  await expect(send(sink, write("c.csv", table(hours(5, 15))))).rejects.toMatchObject({ code: "file_changed" });
  await send(sink, write("a.csv", table(hours(0, 25))));
  expect([sink.readings.length, JSON.parse(sink.positions.get(key)).times.length]).toEqual([25, 9]);
});
