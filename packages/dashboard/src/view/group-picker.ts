// Chooses one group, or several to compare, from as many as a thousand.
import type { StreamSummary } from "@blindsum/text";
import { toneOf } from "../charts/paint.js";
import { MOST_GROUPS } from "../model/choice.js";
import { button, element, fill, setText } from "./dom.js";
import { groupText, plural, whole } from "./format.js";

export interface GroupPicker {
  root: HTMLElement;
  draw(stream: StreamSummary, chosen: readonly string[]): void;
}

/** The rest are found by typing. */
const MOST_LISTED = 50;
const BY_NAME = new Intl.Collator("en", { numeric: true });

export function groupPicker(onChoose: (groups: readonly string[]) => void): GroupPicker {
  let groups: StreamSummary["groups"] = [];
  let chosen: readonly string[] = [];
  const opener = button("", () => setOpen(panel.hidden === true), { class: "dropdown", "aria-expanded": "false" });
  const search = element("input", { type: "search", placeholder: "Find a group", "aria-label": "Find a group" });
  const list = element("div", { class: "options", role: "group", "aria-label": "Groups" });
  const hint = element("p", { class: "muted", "aria-live": "polite" });
  const all = button("Show all together", () => {
    onChoose([]);
    setOpen(false);
  });
  // It takes the focus, so that a click on its text does not close it.
  const panel = element("div", { class: "popup", tabindex: "-1", hidden: "" }, search, list, hint, all);
  const picker = element("div", { class: "picker" }, opener, panel);
  const chips = element("div", { class: "chips" });
  const root = element("div", { class: "groups" }, picker, chips);
  const boxes = (): HTMLInputElement[] => [...list.querySelectorAll("input")];
  let unlisted = 0;

  function toggle(name: string): void {
    onChoose(chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name]);
  }

  function setOpen(open: boolean, refocus = true): void {
    if (refocus && !open) opener.focus();
    panel.hidden = !open;
    opener.setAttribute("aria-expanded", String(open));
    if (!open) return;
    search.value = "";
    drawList();
    search.focus();
  }

  function drawList(): void {
    const wanted = search.value.trim().toLowerCase();
    const matching = groups.filter(({ name }) => groupText(name).toLowerCase().includes(wanted));
    // So that a name which is part of many others can still be chosen.
    const rankOf = (name: string): number => Number(name.toLowerCase() !== wanted);
    matching.sort((a, b) => rankOf(a.name) - rankOf(b.name) || BY_NAME.compare(a.name, b.name));
    const options = matching.slice(0, MOST_LISTED).map(({ name, devices }) => {
      const box = element("input", { type: "checkbox", value: name });
      box.onchange = () => toggle(name);
      const count = element("span", { class: "muted" }, plural(devices, "device"));
      return element("label", {}, box, element("bdi", {}, groupText(name)), count);
    });
    fill(list, ...options);
    unlisted = matching.length - options.length;
    drawTicks();
  }

  function drawTicks(): void {
    const isFull = chosen.length >= MOST_GROUPS;
    for (const box of boxes()) {
      box.checked = chosen.includes(box.value);
      box.disabled = isFull && !box.checked;
    }
    all.hidden = chosen.length === 0;
    if (isFull) setText(hint, `At most ${MOST_GROUPS} can be compared.`);
    else if (unlisted > 0) setText(hint, `${whole(unlisted)} more: type to find them.`);
    else setText(hint, boxes().length > 0 ? "Tick several to compare them." : "No group has that in its name.");
  }

  function chip(name: string, position: number): HTMLElement {
    const remove = (): void => {
      toggle(name);
      opener.focus();
    };
    const made = button("", remove, {
      class: `chip swatch ${toneOf(position)}`,
      "aria-label": `Remove ${groupText(name)}`,
    });
    made.append(element("bdi", {}, groupText(name)));
    return made;
  }

  search.oninput = drawList;
  // Safari gives a pressed button no focus, which would close the panel just before the click opens it again.
  opener.onmousedown = (event) => event.preventDefault();
  picker.addEventListener("focusout", ({ relatedTarget }) => {
    if (!picker.contains(relatedTarget as Node | null)) setOpen(false, false);
  });
  panel.onkeydown = (event) => {
    const stops = [search, ...boxes().filter(({ disabled }) => !disabled)];
    const at = stops.indexOf(event.target as HTMLInputElement);
    if (event.key === "Escape") setOpen(false);
    else if (event.key === "ArrowDown") stops[at + 1]?.focus();
    else if (event.key === "ArrowUp") stops[at - 1]?.focus();
    else if (event.key === "Enter" && at >= 0) stops[Math.max(1, at)]?.click();
    else return;
    event.preventDefault();
  };

  return {
    root,
    draw(stream, next) {
      const ungrouped = stream.groups.reduce((left, { devices }) => left - devices, stream.devices);
      groups = ungrouped > 0 ? [...stream.groups, { name: "", devices: ungrouped }] : stream.groups;
      if (next !== chosen) fill(chips, ...next.map(chip));
      chosen = next;
      root.hidden = stream.groups.length === 0 && chosen.length === 0;
      setText(opener, chosen.length > 0 ? plural(chosen.length, "group") : "All groups");
      drawTicks();
    },
  };
}
