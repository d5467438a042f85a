import { defineStream } from "@blindsum/core/stream";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { MINUTE, STREAM, T0 } from "../../../test/support/system.js";
import { DAY_MS } from "../src/model/calendar.js";
import { readChoice, writeChoice } from "../src/model/choice.js";
import { readRound } from "../src/model/period.js";
import { cutOf, openingRange, shift, zoomTo } from "../src/model/range.js";
import { summarise } from "../src/view/summary.js";
import { spanText } from "../src/view/time.js";
import { roundMaker } from "./rounds.js";

/** As the keyholder gives them to the page. */
const shownFields = (fields) =>
  Object.fromEntries(
    defineStream({ ...STREAM, fields }).layout.fields.map(({ name, definition, codec: { figures } }) => [
      name,
      { ...definition, figures },
    ]),
  );
const definition = { ...defineStream(STREAM).definition, fields: shownFields(STREAM.fields) };
const extent = { from: T0, to: T0 + 600 * MINUTE };
const viewOf = (more) => ({
  stream: { definition, rounds: 600 },
  intervalMs: MINUTE,
  extent,
  groups: [],
  zone: "UTC",
  ...more,
});

test("a sum keeps digits that a double cannot", () => {
  const fields = { field: { type: "number", min: 1e15, max: 1e15 + 1, decimals: 3 } };
  const { field } = shownFields(fields);
  const round = roundMaker({ ...STREAM, fields })(T0, Array(3).fill({ field: "1000000000000000.001" }));
  expect(summarise(field, readRound([["field", field]], round).totals[0]).figure).toBe("3,000,000,000,000,000.003");
});

test.each([
  ["2026-10-25T00:00Z", 60, "25 Oct 2026, 02:00 UTC+2 – 02:00 UTC+1"],
  ["2026-10-25T00:15Z", 15, "25 Oct 2026, 02:15 UTC+2 – 02:30 UTC+2"],
  ["2026-10-25T01:00Z", 60, "25 Oct 2026, 02:00 UTC+1 – 03:00"],
  ["2026-10-25T02:00Z", 60, "25 Oct 2026, 03:00 – 04:00"],
])("a time that the clocks show twice has its offset: %s", (start, minutes, text) => {
  const from = Date.parse(start);
  expect(spanText({ from, to: from + minutes * MINUTE }, { zone: "Europe/Berlin", intervalMs: MINUTE })).toBe(text);
});

describe("a line's range", () => {
  test("opens on the last hour of a live stream, and on all of a recorded one", () => {
    expect(openingRange(viewOf(), extent.to + MINUTE)).toEqual({ lengthMs: 60 * MINUTE });
    expect(openingRange(viewOf(), extent.to + 10_000 * MINUTE)).toEqual({ lengthMs: Infinity });
  });

  test("opens on the end of a recording that has very many rounds", () => {
    const view = viewOf({ stream: { definition, rounds: 600_000 } });
    expect(openingRange(view, extent.to + 10_000 * MINUTE)).toEqual({ lengthMs: 60 * MINUTE });
  });

  test("stops at the oldest round, and follows again at the newest", () => {
    const recent = { lengthMs: 400 * MINUTE };
    const earlier = viewOf({ range: shift(viewOf({ range: recent }), -1) });
    expect(cutOf(earlier).span).toEqual({ from: T0, to: T0 + 400 * MINUTE });
    expect(shift(earlier, 1)).toEqual(recent);
  });

  test("ends where the rounds do, so that no point seems to lack windows", () => {
    const odd = { from: T0 + MINUTE, to: T0 + 599 * MINUTE };
    expect(cutOf(viewOf({ extent: odd, range: { lengthMs: Infinity } })).span).toEqual(odd);
  });

  test("zooms no closer than four whole windows", () => {
    const range = zoomTo(viewOf(), { from: T0 + 10 * MINUTE, to: T0 + 10 * MINUTE + 5 });
    expect(cutOf(viewOf({ range })).span).toEqual({ from: T0 + 8 * MINUTE, to: T0 + 12 * MINUTE });
  });

  test("has few columns where rows are very wide", () => {
    const stream = { definition: { fields: shownFields({ bits: { type: "bits", width: 8_000_000 } }) } };
    expect(cutOf(viewOf({ stream, range: { lengthMs: Infinity } })).stepMs).toBe(180 * MINUTE);
  });
});

describe("a range of bars", () => {
  const years = { from: Date.UTC(2022, 0, 1), to: Date.UTC(2025, 0, 1) };
  const datesOf = (bars, days, zone = "UTC") => {
    const { from, to } = cutOf(viewOf({ extent: years, bars, zone, range: { lengthMs: days * DAY_MS } }));
    return `${from} ${to}`;
  };

  test("holds whole periods of the zone, up to that of the newest round", () => {
    expect(datesOf("1mo", 365)).toBe("2024-01-01 2025-01-01");
    expect(datesOf("1mo", 365, "Europe/Berlin")).toBe("2024-02-01 2025-02-01");
    expect(datesOf("1w", 14)).toBe("2024-12-23 2025-01-06");
    expect(datesOf("1y", Infinity, "America/New_York")).toBe("2021-01-01 2025-01-01");
    expect(datesOf("1h", Infinity)).toBe("2024-12-16 2025-01-01");
  });

  test("moves back and forth without a gap or an overlap, also where a day has no midnight", () => {
    const zone = fc.constantFrom("Europe/Berlin", "America/Santiago", "America/Havana", "Asia/Beirut", "Asia/Kolkata");
    const ends = fc.integer({ min: Date.UTC(2023, 6), max: Date.UTC(2024, 5) });
    const changes = fc.constantFrom(...["2023-09-03", "2023-11-05", "2024-03-10", "2024-03-31"].map(Date.parse));
    const nearChange = fc
      .tuple(changes, fc.integer({ min: 0, max: 72 }))
      .map(([day, hours]) => day + hours * 60 * MINUTE);
    const bars = fc.constantFrom(["1d", 1], ["1w", 14], ["1mo", 30], ["1mo", 90]);
    const property = fc.property(zone, fc.oneof(ends, nearChange), bars, (zone, endMs, [bars, days]) => {
      const view = viewOf({ extent: years, bars, zone, range: { lengthMs: days * DAY_MS, endMs } });
      const earlier = { ...view, range: shift(view, -1) };
      expect(cutOf(earlier).to).toBe(cutOf(view).from);
      expect(cutOf({ ...view, range: shift(earlier, 1) })).toEqual(cutOf(view));
    });
    fc.assert(property, { seed: 15, numRuns: 400 });
  });
});

describe("a choice", () => {
  test("comes back from the address whatever its names hold", () => {
    const choice = {
      stream: "a&token=b",
      groups: ["", "north+south", "50%2F#&group=x", "Süd"],
      bars: "1mo",
      zone: "Etc/GMT+5",
      range: { lengthMs: 90 * MINUTE, endMs: T0 },
      open: "2/Süd",
      settings: new Map([["2/a=b&c", "mean"]]),
    };
    expect(readChoice(new URL(`http://127.0.0.1/#${writeChoice(choice)}`).hash.slice(1))).toEqual(choice);
  });

  test("leaves out what makes no sense", () => {
    expect(readChoice("every=constructor&zone=Mars/Olympus&range=-1d&to=soon")).toEqual({
      groups: [],
      zone: "UTC",
      settings: new Map(),
    });
    expect(readChoice([...Array(99).keys()].map((group) => `group=${group >> 1}`).join("&")).groups).toHaveLength(8);
  });
});
