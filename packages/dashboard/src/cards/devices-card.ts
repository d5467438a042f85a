// How many devices took part in each window.
import { type ChartActions, type Layer, TimeChart } from "../charts/time-chart.js";
import { type Banded, tracesLayer } from "../charts/traces.js";
import type { Period } from "../model/period.js";
import { plural, rounded } from "../view/format.js";
import { lacksBeside } from "../view/marks.js";
import { type Card, card } from "./card.js";
import { tracesByGroup } from "./line-bodies.js";

const WHOLE_STEPS = [0, 1, 2, 3, 4, 5, 6].flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power));

export function devicesCard(actions: ChartActions): Card {
  const traces = tracesLayer((frame) => tracesByGroup(frame, undefined, devicesIn), [0]);
  const layer: Layer = { ...traces, yAxis: { ...traces.yAxis, incrs: WHOLE_STEPS } };
  return card({
    title: "Devices",
    kind: "taking part",
    body: {
      chart: new TimeChart("Devices", layer, undefined, actions),
      key: ({ isCoarse }) => [isCoarse ? "Average per window" : "Devices in each window"],
    },
    headline(period) {
      const readings = `sent ${plural(period.readings, "reading")}`;
      const detail = period.windows.of > 1 ? `in an average window; together they ${readings}` : readings;
      return { figure: devicesText(period), detail: period.rounds > 0 ? detail : "no round" };
    },
    footer({ columns, whole: range }, { isCoarse }) {
      const counts = columns.flatMap((column) => devicesIn(column)?.[0] ?? []);
      const ends = [...new Set([Math.min(...counts), Math.max(...counts)])].map(rounded).join(" to ");
      const each = isCoarse ? `${devicesText(range)} on average` : atLeastIn(range) + ends;
      return [
        ["This range", plural(range.readings, "reading"), ...lacksBeside(range)],
        ["Per window", counts.length > 0 ? each : "–"],
      ];
    },
  });
}

function devicesIn({ devices, windows }: Period): Banded | undefined {
  return windows.has > 0 ? [devices, devices, devices] : undefined;
}

function devicesText(period: Period): string {
  return period.windows.has > 0 ? atLeastIn(period) + rounded(Math.round(10 * period.devices) / 10) : "–";
}

/** A late or pooled round may hold the same devices as a window's first, or others. */
function atLeastIn({ rounds, late, pooled }: Period): string {
  return rounds > 1 && late + pooled > 0 ? "at least " : "";
}
