// A time axis with marks, a cursor and zooming, by pointer or keyboard. To a screen reader it is a slider.
import uPlot from "uplot";
import { wallClock } from "../model/calendar.js";
import { columnAt, type Frame } from "../model/frame.js";
import type { Period, TimeSpan } from "../model/period.js";
import { element } from "../view/dom.js";
import { barText, tickText } from "../view/time.js";
import { colour, MARKS_HEIGHT, paintMarks } from "./paint.js";

export interface ChartActions {
  /** Moves the cursor that all charts share, or with no time lets it go. */
  point(time: number | undefined): void;
  zoom(span: TimeSpan): void;
}

/** What a chart shows above its time axis. */
export interface Layer {
  yAxis: uPlot.Axis;
  yRange(frame: Frame): uPlot.Range.MinMax;
  paint(plot: uPlot, frame: Frame): void;
}

const FONT = "11px system-ui, sans-serif";
/** The least room for a label of the time axis, in pixels. */
const LABEL_WIDTH = { time: 76, "1h": 48, "1d": 56, "1w": 56, "1mo": 34, "1y": 40 };
/** Strides that divide a day, and a year. */
const LABEL_EVERY = { "1h": [1, 2, 3, 6, 12, 24], "1mo": [1, 2, 3, 6, 12] };
const KEY_STEPS: Record<string, number> = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -10,
  PageUp: 10,
  Home: -Infinity,
  End: Infinity,
};

export class TimeChart {
  readonly root: HTMLElement;
  readonly #layer: Layer;
  readonly #field: number | undefined;
  readonly #actions: ChartActions;
  readonly #cursor = element("div", { class: "cursor", hidden: "" });
  readonly #resizes = new ResizeObserver(() => this.#fit());
  #plot: uPlot | undefined;
  #frame!: Frame;
  #index = 0;

  /** `field` is the one whose withheld totals are marked. */
  constructor(label: string, layer: Layer, field: number | undefined, actions: ChartActions) {
    this.#layer = layer;
    this.#field = field;
    this.#actions = actions;
    this.root = element("div", { class: "chart", tabindex: "0", role: "slider", "aria-label": `${label} over time` });
    this.root.onkeydown = (event) => this.#onKey(event);
    this.root.onblur = () => actions.point(undefined);
  }

  draw(frame: Frame): void {
    // The two kinds of time axis differ in their options, which a plot takes only once.
    if (this.#plot && Boolean(frame.bars) !== Boolean(this.#frame.bars)) this.close();
    this.#frame = frame;
    // uPlot draws the axes, and the layer the rest.
    const data: uPlot.AlignedData = [
      [frame.from, frame.to],
      [0, 0],
    ];
    if (this.#plot) this.#plot.setData(data);
    else this.#plot = this.#create(data);
  }

  point(period: Period, visible: boolean, reading: string): void {
    const { from, to, series } = this.#frame;
    this.#index = Math.max(0, columnAt(this.#frame, period.from));
    this.#cursor.hidden = !visible;
    this.#cursor.style.left = `${(100 * (period.from - from)) / (to - from)}%`;
    this.#cursor.style.width = `${(100 * (period.to - period.from)) / (to - from)}%`;
    this.root.setAttribute("aria-valuemax", String(series[0].columns.length - 1));
    this.root.setAttribute("aria-valuenow", String(this.#index));
    this.root.setAttribute("aria-valuetext", reading);
  }

  close(): void {
    this.#resizes.disconnect();
    this.#plot?.destroy();
    this.#plot = undefined;
  }

  #size(): { width: number; height: number } {
    return { width: this.root.clientWidth, height: this.root.clientHeight };
  }

  #fit(): void {
    const size = this.#size();
    const hasChanged = size.width !== this.#plot?.width || size.height !== this.#plot.height;
    if (hasChanged && size.width > 0) this.#plot?.setSize(size);
  }

  #timeAxis(): uPlot.Axis {
    if (!this.#frame.bars) {
      return {
        space: LABEL_WIDTH.time,
        values: (_plot, times, _axis, _space, stepMs) => times.map((time) => tickText(time, stepMs, this.#frame.zone)),
      };
    }
    return {
      // With less, uPlot could find no step that fits, and would leave the axis out.
      space: 1,
      splits: (plot) => labelledBars(this.#frame, plot.bbox.width / devicePixelRatio).map(middleOf),
      values: (plot) =>
        labelledBars(this.#frame, plot.bbox.width / devicePixelRatio).map(({ from }) => barText(from, this.#frame)),
    };
  }

  #create(data: uPlot.AlignedData): uPlot {
    const { yAxis, yRange, paint } = this.#layer;
    const axis = { font: FONT, stroke: () => colour("muted"), ticks: { show: false }, gap: 6 };
    const paintAll = (plot: uPlot): void => {
      plot.ctx.save();
      paint(plot, this.#frame);
      paintMarks(plot, this.#frame, this.#field);
      plot.ctx.restore();
    };
    const options: uPlot.Options = {
      ...this.#size(),
      ms: 1,
      tzDate: (time) => uPlot.tzDate(new Date(time), this.#frame.zone),
      padding: [MARKS_HEIGHT, 22, 0, 0],
      legend: { show: false },
      cursor: { x: false, y: false, points: { show: false }, drag: { setScale: false, dist: 8 } },
      scales: { x: { range: () => [this.#frame.from, this.#frame.to] }, y: { range: () => yRange(this.#frame) } },
      axes: [
        { ...axis, size: 24, grid: { show: false }, ...this.#timeAxis() },
        { ...axis, size: widthOfLabels, grid: { stroke: () => colour("line"), width: 1 }, ...yAxis },
      ],
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [paintAll], setSelect: [(plot) => this.#onSelect(plot)] },
    };
    const plot = new uPlot(options, data, this.root);
    plot.over.append(this.#cursor);
    plot.over.onpointermove = plot.over.onpointerdown = ({ clientX }) => {
      const { from, to } = this.#frame;
      const time = plot.posToVal(clientX - plot.over.getBoundingClientRect().left, "x");
      this.#pointAt(columnAt(this.#frame, Math.max(from, Math.min(to - 1, time))));
    };
    // A finger leaves as soon as it is lifted, before anyone could read the figures.
    plot.over.onpointerleave = ({ pointerType }) => pointerType === "touch" || this.#actions.point(undefined);
    this.#resizes.observe(this.root);
    return plot;
  }

  #pointAt(index: number): void {
    const { columns } = this.#frame.series[0];
    this.#actions.point(columns[Math.max(0, Math.min(columns.length - 1, index))]?.from);
  }

  #onSelect(plot: uPlot): void {
    const { left, width } = plot.select;
    if (width === 0) return;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    this.#actions.zoom({ from: plot.posToVal(left, "x"), to: plot.posToVal(left + width, "x") });
  }

  #onKey(event: KeyboardEvent): void {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const { from, to, series } = this.#frame;
    const middle = middleOf(series[0].columns[this.#index] ?? this.#frame);
    const step = KEY_STEPS[event.key];
    if (step !== undefined) this.#pointAt(this.#index + step);
    else if (event.key === "Enter")
      this.#actions.zoom({ from: middle - (to - from) / 8, to: middle + (to - from) / 8 });
    else if (event.key === "Escape") this.#actions.point(undefined);
    else return;
    event.preventDefault();
  }
}

function middleOf({ from, to }: TimeSpan): number {
  return (from + to) / 2;
}

/** As many bars as have room for a label. Hours are counted from midnight, and months from January. */
function labelledBars({ series: [{ columns }], bars = "1d", zone }: Frame, width: number): TimeSpan[] {
  const least = Math.ceil((columns.length * LABEL_WIDTH[bars]) / width);
  if (bars !== "1h" && bars !== "1mo") return columns.filter((_, index) => index % least === 0);
  const cycle = bars === "1h" ? 24 : 12;
  const stride = LABEL_EVERY[bars].find((each) => each >= least) ?? cycle;
  const round = columns.filter(({ from }) => {
    const wall = wallClock(from, zone);
    return (bars === "1h" ? wall.getUTCHours() : wall.getUTCMonth()) % stride === 0;
  });
  return round.filter((_, index) => index % Math.ceil(least / stride) === 0);
}

function widthOfLabels(_plot: uPlot, labels: string[] | null): number {
  return 10 + 7 * Math.max(3, ...(labels ?? []).map((label) => label?.length ?? 0));
}
