// Values over time, as lines or as bars. A column without a value is a gap, never a zero.
import uPlot from "uplot";
import type { Frame } from "../model/frame.js";
import type { TimeSpan } from "../model/period.js";
import { tick } from "../view/format.js";
import { colour, paintIncomplete, stripes } from "./paint.js";
import type { Layer } from "./time-chart.js";

/** A value, and the bounds of the band around it. */
export type Banded = [value: number, low: number, high: number];

export interface Point extends TimeSpan {
  banded: Banded;
  /** Readings of its time are missing from it. */
  incomplete: boolean;
}

export interface Trace {
  tone: string;
  /** Tells it from the others without colour. */
  label: string;
  /** One for each column. */
  points: (Point | undefined)[];
}

/** So that lines which cross can be followed without colour. */
const DASHES = [[], [7, 2], [2, 2], [8, 2, 2, 2]];
const FEW_POINTS = 24;
const BAND_OPACITY = 0.18;
const INCOMPLETE_OPACITY = 0.22;
/** In CSS pixels. Where groups' bars would be thinner, they are drawn as lines. */
const BAR = { thinnest: 2.5, widest: 64, shareOfColumn: 0.76 };

/** `including` are values that the axis always reaches. */
export function tracesLayer(tracesOf: (frame: Frame) => Trace[], including: number[] = []): Layer {
  return {
    yAxis: {
      space: (_plot, _axis, _min, _max, height) => Math.max(28, height / 8),
      values: (_plot, values) => values.map(tick),
    },
    yRange(frame) {
      const values = tracesOf(frame).flatMap(({ points }) => points.flatMap((point) => point?.banded ?? []));
      if (values.length === 0) return [0, 1];
      values.push(...including, ...(frame.bars ? [0] : []));
      return uPlot.rangeNum(Math.min(...values), Math.max(...values), 0.1, true);
    },
    paint(plot, frame) {
      const traces = tracesOf(frame);
      const columnWidth = plot.bbox.width / devicePixelRatio / frame.series[0].columns.length;
      if (frame.bars && (traces.length === 1 || columnWidth / traces.length >= BAR.thinnest)) {
        for (const [position, trace] of traces.entries()) paintBars(plot, trace, position, traces.length);
        return;
      }
      paintIncomplete(
        plot,
        traces.flatMap(({ points }) => points.filter((point) => point?.incomplete === true) as Point[]),
      );
      for (const [position, trace] of traces.entries()) paintLine(plot, trace, DASHES[position % DASHES.length]);
      if (traces.length > 1) paintLabels(plot, traces);
    },
  };
}

function paintBars(plot: uPlot, { tone, points }: Trace, position: number, positions: number): void {
  const { ctx } = plot;
  const pixel = Math.round(devicePixelRatio);
  const [solid, striped, ink] = [colour(tone), stripes(ctx, tone), colour("text")];
  const yOf = (value: number): number => Math.round(plot.valToPos(value, "y", true));
  for (const point of points) {
    if (!point) continue;
    const [start, end] = [plot.valToPos(point.from, "x", true), plot.valToPos(point.to, "x", true)];
    const isRoomy = (end - start) / positions >= 4 * pixel;
    const each = Math.min(
      BAR.widest * pixel,
      ((end - start) * (isRoomy || positions > 1 ? BAR.shareOfColumn : 1)) / positions,
    );
    const edge = (at: number): number => Math.round((start + end) / 2 + (at - positions / 2) * each);
    const left = edge(position);
    const width = Math.max(1, edge(position + 1) - left - (isRoomy && positions > 1 ? pixel : 0));
    const [value, low, high] = point.banded;
    // A zero keeps a sliver, which tells it from a gap.
    const [top, height] = [yOf(0), yOf(value) - yOf(0) || -pixel];
    const bar = new Path2D();
    bar.roundRect(left, top, width, height, isRoomy ? [0, 0, 2 * pixel, 2 * pixel] : 0);
    ctx.fillStyle = solid;
    ctx.globalAlpha = point.incomplete ? INCOMPLETE_OPACITY : 1;
    ctx.fill(bar);
    ctx.globalAlpha = 1;
    ctx.fillStyle = striped;
    if (point.incomplete) ctx.fill(bar);
    ctx.fillStyle = ink;
    ctx.globalAlpha = isRoomy ? 0.8 : 0.3;
    if (high > low) ctx.fillRect(left + Math.floor((width - pixel) / 2), yOf(high), pixel, yOf(low) - yOf(high));
  }
  ctx.globalAlpha = 1;
}

/** Each just after its line's end, and as near to its last value as the others allow. */
function paintLabels(plot: uPlot, traces: Trace[]): void {
  const { ctx, bbox } = plot;
  const size = 11 * devicePixelRatio;
  const ends = traces.flatMap(({ tone, label, points }) => {
    const last = points.findLast(Boolean);
    return last
      ? { tone, label, x: plot.valToPos(last.to, "x", true), y: plot.valToPos(last.banded[0], "y", true) }
      : [];
  });
  ctx.font = `bold ${size}px system-ui, sans-serif`;
  ctx.textAlign = "center";
  ctx.textBaseline = "middle";
  let free = 0;
  for (const [index, { tone, label, x, y }] of ends.sort((a, b) => a.y - b.y).entries()) {
    const at = Math.min(Math.max(y, free), bbox.top + bbox.height - (ends.length - 1 - index) * size);
    ctx.fillStyle = colour(tone);
    ctx.fillText(label, x + size, at);
    free = at + size;
  }
}

function paintLine(plot: uPlot, { tone, points }: Trace, dashes: number[] = []): void {
  const { ctx } = plot;
  const [line, dots, band] = [new Path2D(), new Path2D(), new Path2D()];
  const xOf = (time: number): number => plot.valToPos(time, "x", true);
  const yOf = (value: number): number => plot.valToPos(value, "y", true);
  const middleOf = ({ from, to }: TimeSpan): number => xOf((from + to) / 2);
  for (const [index, point] of points.entries()) {
    if (!point) continue;
    const [before, after] = [points[index - 1], points[index + 1]];
    const [value, low, high] = point.banded;
    const x = middleOf(point);
    if (before) {
      line.lineTo(x, yOf(value));
      band.moveTo(middleOf(before), yOf(before.banded[2]));
      band.lineTo(x, yOf(high));
      band.lineTo(x, yOf(low));
      band.lineTo(middleOf(before), yOf(before.banded[1]));
    } else line.moveTo(x, yOf(value));
    // A point between two gaps has no line to show it.
    const isAlone = !before && !after;
    if (isAlone) band.rect(xOf(point.from), yOf(high), xOf(point.to) - xOf(point.from), yOf(low) - yOf(high));
    if (isAlone || points.length <= FEW_POINTS) {
      dots.moveTo(x, yOf(value));
      dots.arc(x, yOf(value), 2.5 * devicePixelRatio, 0, 2 * Math.PI);
    }
  }
  ctx.fillStyle = ctx.strokeStyle = colour(tone);
  ctx.globalAlpha = BAND_OPACITY;
  ctx.fill(band);
  ctx.globalAlpha = 1;
  ctx.lineWidth = 1.75 * devicePixelRatio;
  ctx.lineJoin = "round";
  ctx.setLineDash(dashes.map((length) => length * devicePixelRatio));
  ctx.stroke(line);
  ctx.fill(dots);
}
