// The frame of every card: its title, its figures, its picture and its footer.
import { groupBy } from "@blindsum/core/support";
import { toneOf } from "../charts/colours.js";
import type { TimeChart } from "../charts/time-chart.js";
import type { Frame, Series } from "../model/frame.js";
import type { Period } from "../model/period.js";
import { button, type Child, element, fill, icon, setText } from "../view/dom.js";
import { groupText } from "../view/format.js";
import type { Summary } from "../view/summary.js";
import { columnText, spanText } from "../view/time.js";

export interface Card {
  root: HTMLElement;
  /** Opens the card to full width, and closes it. */
  opener: HTMLButtonElement;
  draw(frame: Frame): void;
  /** Shows the figures of the column at this index, or with -1 the newest. */
  point(index: number): void;
  close(): void;
}

/** The picture in the middle of a card. */
export interface Body {
  chart: Pick<TimeChart, "root" | "draw" | "point" | "close">;
  /** How to read it. */
  key(frame: Frame): Child[];
  control?: HTMLElement | undefined;
  /** Replaces the usual headline, where the chart shows something else. */
  headline?(period: Period): Summary | undefined;
}

export interface CardParts {
  title: string;
  kind: string;
  body: Body;
  headline(period: Period): Summary & { badges: HTMLElement[] };
  footer(series: Series, frame: Frame): [label: string, ...value: Child[]][];
}

const WIDEN = "M9.5 2.5h4v4M13.5 2.5 9 7M6.5 13.5h-4v-4M2.5 13.5 7 9";
const NARROW = "M13.5 7H9V2.5M9 7l5-5M2.5 9H7v4.5M7 9l-5 5";

export function card({ title, kind, body, headline, footer }: CardParts): Card {
  const figure = element("p", { class: "figure" });
  const detail = element("p", { class: "detail" });
  const when = element("p", { class: "when" });
  const key = element("p", { class: "key" });
  const totals = element("dl", { class: "totals" });
  const compared = element("table", { class: "compared" });
  const opener = button("", () => {}, { class: "opener", "aria-label": `Full width: ${title}`, title: "Full width" });
  opener.append(icon(WIDEN), icon(NARROW));
  const names = [element("h2", {}, title), element("span", { class: "kind" }, kind)];
  const parts = [element("header", {}, ...names, body.control, opener), figure, detail, when, body.chart.root, key];
  const root = element("section", { class: "card", "aria-label": title }, ...parts, totals, compared);
  const summaryOf = (period: Period): ReturnType<typeof headline> => ({
    ...headline(period),
    ...body.headline?.(period),
  });
  let frame: Frame;

  function showOne(period: Period, time: string): string {
    const summary = summaryOf(period);
    setText(figure, summary.figure);
    setText(detail, summary.detail);
    figure.title = summary.figure;
    detail.title = summary.detail;
    fill(when, element("span", {}, time), ...summary.badges);
    return `${when.textContent}: ${summary.figure}, ${summary.detail}`;
  }

  function showSeveral(periodOf: (series: Series) => Period, time: string): string {
    const lines = frame.series.map((series) => ({
      series,
      name: groupText(series.group),
      ...summaryOf(periodOf(series)),
    }));
    const rows = lines.map(({ series, name, figure, detail, badges }) => {
      const swatch = element("span", { class: `swatch ${toneOf(series.place)}`, title: name }, name);
      const inRange = summaryOf(series.whole);
      const partial = inRange.badges.filter(({ classList }) => classList.contains("partial"));
      return element(
        "tr",
        {},
        element("th", { scope: "row" }, element("div", {}, swatch, ...badges.map(asDot))),
        element("td", { title: detail }, figure),
        element("td", { title: inRange.detail }, ...partial.map(asDot), inRange.figure),
      );
    });
    const headings = ["Group", "At that time", "This range"].map((text) => element("th", { scope: "col" }, text));
    fill(when, element("span", {}, time), ...oneOfEachKind(lines.flatMap(({ badges }) => badges)));
    fill(compared, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...rows));
    return `${time}: ${lines.map(({ name, figure }) => `${name} ${figure}`).join(", ")}`;
  }

  return {
    root,
    opener,
    draw(next) {
      frame = next;
      const [series, ...others] = frame.series;
      figure.hidden = detail.hidden = totals.hidden = others.length > 0;
      compared.hidden = others.length === 0;
      root.style.setProperty("--own", `var(--${toneOf(series.place)})`);
      fill(key, ...body.key(frame));
      const lines = footer(series, frame);
      fill(totals, ...lines.flatMap(([label, ...value]) => [element("dt", {}, label), element("dd", {}, ...value)]));
      body.chart.draw(frame);
    },
    point(index) {
      const periodOf = (series: Series): Period => series.columns[index] ?? series.newest;
      const period = periodOf(frame.series[0]);
      const isColumn = frame.series[0].columns.some(({ from, to }) => from === period.from && to === period.to);
      const time = (isColumn ? columnText : spanText)(period, frame);
      const reading = frame.series.length > 1 ? showSeveral(periodOf, time) : showOne(period, time);
      body.chart.point(period, index >= 0, reading);
    },
    close() {
      body.chart.close();
      root.remove();
    },
  };
}

/** A table's row has no room for a badge's words. */
function asDot({ className, title, textContent }: HTMLElement): HTMLElement {
  return element("span", { class: className, role: "img", title: title || textContent || "" });
}

/** Only "incomplete" can differ between groups, in what it lacks. */
function oneOfEachKind(badges: HTMLElement[]): HTMLElement[] {
  return [...groupBy(badges, ({ className }) => className)].map(([kind, alike]) => {
    const [text, ...others] = new Set(alike.map(({ textContent }) => textContent));
    return element("span", { class: kind }, others.length === 0 && text ? text : "incomplete");
  });
}
