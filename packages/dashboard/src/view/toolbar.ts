// The controls that change the view: groups, period, range and time zone.
import { BARS, type Bars } from "../model/calendar.js";
import type { Choice } from "../model/choice.js";
import { cutOf, presetsFor, rangeIn, shift } from "../model/range.js";
import type { View } from "../model/view.js";
import { choices, element, guardedButton } from "./dom.js";
import { capitalised } from "./format.js";
import { groupPicker } from "./group-picker.js";

export interface Toolbar {
  root: HTMLElement;
  draw(view: View): void;
}

export function toolbar(intervalMs: number, choose: (change: Partial<Choice>) => void): Toolbar {
  let view: View;
  const groups = groupPicker((chosen) => choose({ groups: chosen }));
  const barOptions = Object.entries(BARS)
    .filter(([, { ms }]) => ms >= intervalMs)
    .map(([bars, { noun }]): [string, Bars] => [capitalised(noun), bars as Bars]);
  const periods = choices<Bars | undefined>("Period", [["Line", undefined], ...barOptions], (bars) => {
    if (bars !== view.bars) choose({ bars, range: rangeIn(view, bars) });
  });
  const lengthsFor = (bars: Bars | undefined) => ({
    bars,
    ...choices("Time range", presetsFor(intervalMs, bars), (lengthMs) => choose({ range: { lengthMs } })),
  });
  let lengths = lengthsFor(undefined);
  const mover = (text: string, name: string, direction: -1 | 1): HTMLElement =>
    guardedButton(text, () => choose({ range: shift(view, direction) }), { "aria-label": name, title: name });
  const [earlier, later] = [mover("‹", "Earlier", -1), mover("›", "Later", 1)];
  const zones = zonePicker((zone) => choose({ zone }));
  const steps = element("div", { class: "choices" }, earlier, later);
  const times = element("div", { class: "times" }, periods.root, lengths.root, steps, zones.root);
  return {
    root: element("div", { class: "toolbar" }, groups.root, times),
    draw(next) {
      view = next;
      if (lengths.bars !== view.bars) {
        const before = lengths.root;
        lengths = lengthsFor(view.bars);
        before.replaceWith(lengths.root);
      }
      const { from, to } = cutOf(view).span;
      groups.draw(view.stream, view.groups);
      periods.press((bars) => bars === view.bars);
      lengths.press((lengthMs) => lengthMs === view.range.lengthMs);
      earlier.setAttribute("aria-disabled", String(from <= view.extent.from));
      later.setAttribute("aria-disabled", String(to >= view.extent.to));
      zones.draw(view.zone);
    },
  };
}

/** UTC and the browser's own zone come first. */
function zonePicker(onChoose: (zone: string) => void): { root: HTMLElement; draw(zone: string): void } {
  const local = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  // The city leads, so that typing finds it and a narrow box still shows it.
  const labelOf = (zone: string): string => zone.replaceAll("_", " ").split("/").reverse().join(", ");
  const others = Intl.supportedValuesOf("timeZone").map((zone) => ({ zone, label: labelOf(zone) }));
  others.sort((a, b) => (a.label < b.label ? -1 : 1));
  const zones = new Set(["UTC", local, ...others.map(({ zone }) => zone)]);
  const option = (zone: string): HTMLElement => element("option", { value: zone }, labelOf(zone));
  const root = element("select", { "aria-label": "Time zone", title: "Time zone" }, ...[...zones].map(option));
  root.onchange = () => onChoose(root.value);
  let drawn: string | undefined;
  return {
    root,
    draw(zone) {
      // A link may use another name for a zone than this browser lists.
      if (!zones.has(zone)) root.append(option(zone));
      zones.add(zone);
      // Setting it again would disturb someone who is choosing while a round arrives.
      if (zone !== drawn) root.value = zone;
      drawn = zone;
    },
  };
}
