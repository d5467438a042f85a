// The marks that a round or a period can bear, as badges and explained.
import { suspicionInWords } from "@blindsum/text";
import type { Frame } from "../model/frame.js";
import { isIncomplete, MARKS, type Mark, type Period } from "../model/period.js";
import { element } from "./dom.js";
import { capitalised, plural, whole } from "./format.js";

/** Each mark has a shape as well as a colour. */
export const SYMBOLS: Record<Mark, string> = { late: "▼", pooled: "▬", withheld: "○", suspect: "✕" };

const MEANINGS: Record<Mark, string> = {
  late:
    "Readings came after their window had been published, and are added to it. A device may be in both rounds, " +
    "so the number of devices is a range.",
  pooled:
    "Windows with too few devices were released as one round. It counts in a bar, point or range that holds all " +
    "of it, and otherwise charts only mark its span. It is in a gauge's level only if each window of its span " +
    "has a total as well.",
  withheld:
    "Too few devices may have supplied a field, so its total was not published. What the other rounds add up to " +
    "is marked partial.",
  suspect:
    "No values were published. A device or the aggregator is at fault. What the other rounds add up to is marked " +
    "partial.",
};

const INCOMPLETE =
  "A striped period lacks rounds of some windows or groups: it has not ended, devices were silent, or old rounds " +
  "were pruned. Its sum may be too low.";

export function badge(mark: Mark | "partial"): HTMLElement {
  const symbol = mark !== "partial" && element("span", { "aria-hidden": "true" }, `${SYMBOLS[mark]} `);
  return element("span", { class: `badge ${mark}` }, symbol, mark);
}

export function badgesOf(period: Period): HTMLElement[] {
  return MARKS.filter((mark) => period[mark] > 0).map(badge);
}

/** Says what a period lacks, if anything. */
export function incompleteBadge(period: Period): HTMLElement[] {
  if (!isIncomplete(period)) return [];
  const { windows, groups, partialWindows, pruned } = period;
  const lacks = [
    windows.has < windows.of && `${whole(windows.has)} of ${plural(windows.of, "window")}`,
    groups.has < groups.of && `${whole(groups.has)} of ${plural(groups.of, "group")}`,
    partialWindows > 0 && `a group missing in ${plural(partialWindows, "window")}`,
    pruned && "pruned",
  ].filter((lack) => lack !== false);
  return [element("span", { class: "badge incomplete", title: `Incomplete: ${lacks.join(", ")}` }, lacks[0])];
}

/** Why the suspect rounds among these are so. */
export function reasonsText(...periods: Pick<Period, "reasons">[]): string {
  return [...new Set(periods.flatMap(({ reasons }) => reasons))].map(suspicionInWords).join(", or ");
}

/** Explains the marks that the range or the latest rounds bear. */
export function explainMarks({ series, latest }: Frame): HTMLElement[] {
  const explained = (term: HTMLElement, count: string, meaning: string): HTMLElement =>
    element("div", {}, element("dt", {}, term, ` ${count} in this range`), element("dd", {}, meaning));
  const wholes = series.map((each) => each.whole);
  const shown = [...wholes, ...series.flatMap(({ pooled }) => pooled), ...latest.map(({ period }) => period)];
  const ofRounds = MARKS.filter((mark) => shown.some((period) => period[mark] > 0)).map((mark) => {
    // A pooled round that sticks out of the range is drawn, though it is not in the total.
    const bearers = mark === "pooled" ? series.flatMap(({ columns, pooled }) => [...columns, ...pooled]) : wholes;
    const rounds = bearers.reduce((count, period) => count + period[mark], 0);
    const isBound =
      mark === "withheld" && wholes.some(({ totals }) => totals.filter((total) => total.withheld).length > 1);
    const why = mark === "suspect" ? `${capitalised(reasonsText(...shown))}. ` : "";
    return explained(badge(mark), `${isBound ? "at least " : ""}${plural(rounds, "round")}`, why + MEANINGS[mark]);
  });
  const incomplete = new Set(series.flatMap(({ columns }) => columns.filter(isIncomplete).map(({ from }) => from)));
  if (incomplete.size === 0) return ofRounds;
  const term = element("span", { class: "badge incomplete" }, "incomplete");
  return [explained(term, plural(incomplete.size, "period"), INCOMPLETE), ...ofRounds];
}
