// A field's card, with the picture that suits its type.
import type { FieldDefinition } from "@blindsum/core/stream";
import type { Period } from "../model/period.js";
import { totalAt } from "../model/total.js";
import { type Child, element } from "../view/dom.js";
import { lacksBeside, reasonsText } from "../view/marks.js";
import { summarise, typeText } from "../view/summary.js";
import { categoryBody, histogramBody } from "./bar-bodies.js";
import { type Body, type Card, card, type Subject } from "./card.js";
import { bitsBody, truthBody, wideVectorBody } from "./grid-bodies.js";
import { flagBody, MOST_LINES, numberBody, shortVectorBody } from "./line-bodies.js";

/** Whether groups can share the field's chart. Otherwise each gets a card of its own. */
export function isComparable({ type }: FieldDefinition): boolean {
  return ["number", "counter", "gauge", "flag"].includes(type);
}

export function fieldCard(field: FieldDefinition, subject: Subject): Card {
  const { name, index } = subject;
  const inWords = (period: Period): Child[] => {
    const { figure, detail, brief } = summarise(field, totalAt(period, index));
    return [element("strong", {}, figure), ` ${brief ?? detail}`, ...lacksBeside(period, index)];
  };
  return card({
    title: name,
    kind: typeText(field),
    body: bodyFor(field, subject),
    field: index,
    headline(period) {
      const total = totalAt(period, index);
      const why = total.count === 0 && period.suspect > 0 && { detail: reasonsText(period) };
      return { ...summarise(field, total), ...why };
    },
    footer: ({ whole }, { running }) => [
      ["This range", ...inWords(whole)],
      ["Running", ...(running ? inWords(running) : ["…"])],
    ],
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
