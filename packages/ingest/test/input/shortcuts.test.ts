// The short ways for usual cells, and the stores behind a recording, each against a plain way of doing the same.
import { expect, onTestFinished, test } from "vitest";
import { NumberList } from "../../src/files/number-list.js";
import { batchesInTimeOrder } from "../../src/files/send-recording.js";
import { Spool } from "../../src/files/spool.js";
import { markShownBy, parseNumber, spell } from "../../src/readings/numbers.js";
import { parseDateText } from "../../src/times/date-text.js";

function diceOf(seed) {
  let state = seed;
  const below = (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
  return { below, pick: (items) => items[below(items.length)] };
}

test("a plain number is read as its spellings say", () => {
  const { below, pick } = diceOf(1);
  for (let round = 0; round < 5000; round++) {
    const cell = Array.from({ length: 1 + below(pick([6, 15])) }, () => pick("00123456789..-")).join("");
    const { point, comma } = spell(cell);
    const shown = (point === undefined) === (comma === undefined) ? undefined : point ? "point" : "comma";
    expect([cell, markShownBy(cell)]).toEqual([cell, shown]);
    if (point === undefined) continue;
    expect(parseNumber(cell, "point", () => "comma")).toBe(Number(point));
    expect(parseNumber(cell, undefined, () => "comma")).toBe(Number(comma ?? point));
  }
});

test("an ISO time is read as it is with slashes, which take the general way", () => {
  const { below, pick } = diceOf(2);
  const pair = (limit) => String(below(limit)).padStart(2, "0");
  for (let round = 0; round < 5000; round++) {
    const date = [pick(["0999", "1900", "1969", "2000", "2024", "2026"]), pair(14), pair(33)];
    const zone = pick(["", "Z", `+${pair(20)}:${pair(62)}`, `-${pair(20)}:00`]);
    const clock = `${pick("T ")}${pair(26)}:${pair(62)}:${pair(62)}${pick(["", `.${below(10 ** below(10))}`])}${zone}`;
    expect([clock, parseDateText(date.join("-") + clock)]).toEqual([clock, parseDateText(date.join("/") + clock)]);
  }
});

test("the spool gives back each entry, of any size, in any order, also after it has forgotten some", async () => {
  const { below, pick } = diceOf(3);
  const spool = await Spool.open(["a", "b", "toString"]);
  onTestFinished(() => spool.close());
  const value = () => pick([undefined, below(1e6) / 7, true, [1, "2"], "ü".repeat(below(50) ? 3 : below(200_000))]);
  const entries = [];
  for (const kept of [0, 1500, 7]) {
    spool.keepFirst(kept);
    entries.length = kept;
    while (entries.length < 2000) {
      entries.push({ a: value(), b: value() });
      spool.add(entries.at(-1));
    }
    spool.write();
    for (const index of entries.map(() => below(entries.length))) expect(spool.get(index)).toEqual(entries[index]);
  }
});

test("a list of numbers holds what an array would, whether or not they rise evenly", () => {
  const { below, pick } = diceOf(5);
  for (let round = 0; round < 500; round++) {
    const [list, array, step] = [new NumberList(), [], pick([0, 18, -0.1, Infinity])];
    for (let turn = below(20); turn > 0; turn--) {
      const [action, odd] = [below(12), pick([0, 7, Infinity])];
      if (action === 0) {
        array.splice(below(4));
        list.keepFirst(array.length);
      } else if (action === 1 && array.length > 0) {
        array[0] = odd;
        list.set(0, odd);
      } else {
        array.push(action === 2 ? odd : array.length && array.length * step);
        list.push(array.at(-1));
      }
    }
    expect(array.map((_, index) => list.at(index) + 0)).toEqual(array);
    expect([...list.sorted()].map((number) => number + 0)).toEqual([...Float64Array.from(array).sort()]);
    expect(() => list.at(array.length)).toThrow(RangeError);
  }
});

test("batches have each due row once, oldest first, and never more than their size", () => {
  const { below } = diceOf(4);
  for (let round = 0; round < 200; round++) {
    const times = new NumberList();
    const all = Array.from({ length: 1 + below(5) }, (_, device) => ({ device, rows: [] }));
    for (let row = 0; row < 60; row++) {
      times.push(below(4) ? below(1 + (round % 20)) : Infinity);
      all[below(all.length + 1)]?.rows.push(row);
    }
    for (const { rows } of all) rows.sort((a, b) => times.at(a) - times.at(b) || 0);
    const size = 1 + below(12);
    const batches = [...batchesInTimeOrder(all, times, size)];
    const rowsOf = (parts) => parts.flatMap(({ rows }) => rows);
    for (const { device, rows } of all)
      expect(rowsOf(batches.flat().filter((part) => part.device === device))).toEqual(rows);
    const spans = batches.map((parts) => rowsOf(parts).map((row) => times.at(row)));
    for (const [index, span] of spans.entries()) {
      expect(span.length).toBeLessThanOrEqual(size);
      expect(Math.min(...span)).toBeGreaterThanOrEqual(Math.max(...(spans[index - 1] ?? [])));
    }
  }
});
