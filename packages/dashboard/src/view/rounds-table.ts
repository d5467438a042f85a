// The latest rounds as they were published, with late ones on rows of their own.

import { printable } from "@blindsum/core/support";
import { headingNote } from "@blindsum/text";
import type { Frame } from "../model/frame.js";
import type { Fields, Period } from "../model/period.js";
import { totalAt } from "../model/total.js";
import { type Child, element, fill } from "./dom.js";
import { groupText, whole } from "./format.js";
import { badgesOf, reasonsText } from "./marks.js";
import { summarise } from "./summary.js";
import { spanText } from "./time.js";

/** The CSV has the rest. */
const MOST_FIELDS = 12;

export function roundsTable(allFields: Fields): { root: HTMLElement; draw(frame: Frame): void } {
  const fields = allFields.slice(0, MOST_FIELDS);
  const headings = fields.map(([name, { figures }]) => printable(name) + headingNote(figures));
  const head = element("thead");
  const body = element("tbody");
  const cell = (...children: Child[]): HTMLElement => element("td", {}, ...children);
  const totalsOf = (period: Period): HTMLElement[] =>
    period.suspect > 0
      ? [element("td", { colspan: String(fields.length), class: "muted" }, reasonsText(period))]
      : fields.map(([, field], index) => cell(summarise(field, totalAt(period, index)).figure));
  // It scrolls sideways on a phone, which a keyboard can do only if it takes focus.
  const scroller = { class: "scroller", tabindex: "0", role: "region", "aria-label": "Latest rounds" };
  return {
    root: element(
      "section",
      { class: "card" },
      element("h2", {}, "Latest rounds"),
      element("div", scroller, element("table", {}, head, body)),
    ),
    draw(frame) {
      const hasGroups = frame.latest.some(({ group }) => group !== undefined);
      const names = ["Round", "Window", ...(hasGroups ? ["Group"] : []), "Devices", "Readings", ...headings];
      fill(head, element("tr", {}, ...names.map((name) => element("th", { scope: "col" }, name))));
      head.parentElement?.classList.toggle("with-groups", hasGroups);
      const rows = frame.latest.map(({ round, group, period }) =>
        element(
          "tr",
          {},
          element("th", { scope: "row" }, whole(round), ...badgesOf(period)),
          cell(spanText(period, frame)),
          hasGroups && cell(groupText(group)),
          cell(whole(period.devices)),
          cell(whole(period.readings)),
          ...totalsOf(period),
        ),
      );
      fill(body, ...rows);
    },
  };
}
