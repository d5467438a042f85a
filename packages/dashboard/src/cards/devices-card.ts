// How many devices took part in each window.
import { type ChartActions, type Layer, TimeChart } from "../charts/time-chart.js";
import { type Banded, tracesLayer } from "../charts/traces.js";
import type { Period } from "../model/period.js";
import { plural, rounded, whole } from "../view/format.js";
import { badgesOf, incompleteBadge } from "../view/marks.js";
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
      key: ({ isCoarse, series }) => [
        isCoarse ? "Average per window" : "Devices in each window",
        !isCoarse && series.some(({ whole }) => whole.late > 0) && "; a range after a late round",
      ],
    },
    headline(period) {
      const readings = `sent ${plural(period.readings, "reading")}`;
      const detail = period.windows.of > 1 ? `in an average window; together they ${readings}` : readings;
      return {
        figure: devicesText(period),
        detail: period.rounds > 0 ? detail : "no round",
        badges: [...badgesOf(period), ...incompleteBadge(period)],
      };
    },
    footer({ columns, whole: range }, { isCoarse }) {
      const bounds = columns.flatMap((column) => devicesIn(column) ?? []);
      const each = isCoarse ? `${devicesText(range)} on average` : rangeText(Math.min(...bounds), Math.max(...bounds));
      return [
        ["This range", plural(range.readings, "reading")],
        ["Per window", bounds.length > 0 ? each : "–"],
      ];
    },
  });
}

/** Over several windows, a device that is in a window's late round as well as its first counts twice. */
function devicesIn({ devices: { atLeast, atMost }, windows }: Period): Banded | undefined {
  if (windows.has === 0) return undefined;
  const average = atMost / windows.has;
  return windows.of === 1 ? [atLeast, atLeast, atMost] : [average, average, average];
}

function devicesText(period: Period): string {
  const [devices, fewest, most] = devicesIn(period) ?? [];
  if (devices === undefined) return "–";
  return period.windows.of > 1 ? rounded(Math.round(10 * devices) / 10) : rangeText(fewest ?? devices, most ?? devices);
}

function rangeText(fewest: number, most: number): string {
  return fewest === most ? whole(most) : `${whole(fewest)} to ${whole(most)}`;
}
