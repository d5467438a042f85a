// A field's card, with the picture that suits its type.
import type { FieldDefinition } from "@blindsum/core/stream";
import type { ChartActions } from "../charts/time-chart.js";
import { isPartial, type Period } from "../model/period.js";
import { type Total, totalAt } from "../model/total.js";
import { type Child, element } from "../view/dom.js";
import { badge, incompleteBadge, reasonsText } from "../view/marks.js";
import { summarise, typeText } from "../view/summary.js";
import { categoryBody, histogramBody } from "./bar-bodies.js";
import { type Body, type Card, card } from "./card.js";
import { bitsBody, truthBody, wideVectorBody } from "./grid-bodies.js";
import { flagBody, MOST_LINES, numberBody, shortVectorBody } from "./line-bodies.js";

/** Which field a body shows. */
export interface Subject {
  name: string;
  /** Its place in a period's totals. */
  index: number;
  hasNoise: boolean;
  actions: ChartActions;
}

/** Whether groups can share the field's chart. Otherwise each gets a card of its own. */
export function isComparable({ type }: FieldDefinition): boolean {
  return ["number", "counter", "gauge", "flag"].includes(type);
}

export function fieldCard(field: FieldDefinition, subject: Subject): Card {
  const { name, index } = subject;
  const inWords = (total: Total, partial: boolean): Child[] => {
    const { figure, detail, brief } = summarise(field, total);
    return [element("strong", {}, figure), ` ${brief ?? detail}`, partial && badge("partial")];
  };
  return card({
    title: name,
    kind: typeText(field),
    body: bodyFor(field, subject),
    headline(period) {
      const total = totalAt(period, index);
      const why = total.count === 0 && period.suspect > 0 && { detail: reasonsText(period) };
      return { ...summarise(field, total), ...why, badges: badgesFor(period, index) };
    },
    footer({ whole }, { running }) {
      const lines: [string, ...Child[]][] = [
        ["This range", ...inWords(totalAt(whole, index), isPartial(whole, index))],
      ];
      if (running === "later") lines.push(["Running", "…"]);
      else if (running) lines.push(["Running", ...inWords(totalAt(running, index), running.pruned)]);
      return lines;
    },
  });
}

function bodyFor(field: FieldDefinition, subject: Subject): Body {
  switch (field.type) {
    case "number":
    case "counter":
    case "gauge":
      return numberBody(subject, field);
    case "flag":
      return flagBody(subject);
    case "vector":
      return (field.length <= MOST_LINES ? shortVectorBody : wideVectorBody)(subject, field.length);
    case "bits":
      return bitsBody(subject, field.width);
    case "any":
    case "all":
      return truthBody(subject, field.type);
    case "category":
      return categoryBody(subject, field.values);
    case "histogram":
      return histogramBody(subject, field.edges);
  }
}

function badgesFor(period: Period, field: number): HTMLElement[] {
  const marks = (["late", "pooled", "suspect"] as const).filter((mark) => period[mark] > 0);
  return [...marks.map(badge), ...(isPartial(period, field) ? [badge("partial")] : []), ...incompleteBadge(period)];
}
