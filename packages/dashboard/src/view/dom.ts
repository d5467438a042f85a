// Small tools for making elements.

export type Child = Node | string | false | undefined;

/** Strings become text nodes. Nothing in the dashboard parses markup, and its policy forbids it. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  fill(made, ...children);
  return made;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

/** Leaves unchanged text alone, so that it stays selected and a screen reader does not repeat it. */
export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

export function button(label: string, onClick: () => void, attributes: Record<string, string> = {}): HTMLButtonElement {
  const made = element("button", { type: "button", ...attributes }, label);
  made.onclick = onClick;
  return made;
}

/** Does nothing while it is `aria-disabled`, as it is during its action. `disabled` would take a keyboard's focus away. */
export function guardedButton(label: string, action: () => unknown, attributes?: Record<string, string>): HTMLElement {
  const onClick = (): void => {
    if (made.getAttribute("aria-disabled") === "true") return;
    const pending = action();
    if (!(pending instanceof Promise)) return;
    made.setAttribute("aria-disabled", "true");
    pending.finally(() => made.removeAttribute("aria-disabled"));
  };
  const made = button(label, onClick, attributes);
  return made;
}

/** A line drawing, 16 units square. */
export function icon(outline: string): SVGElement {
  const create = (tag: string): SVGElement => document.createElementNS("http://www.w3.org/2000/svg", tag);
  const [svg, path] = [create("svg"), create("path")];
  svg.setAttribute("viewBox", "0 0 16 16");
  path.setAttribute("d", outline);
  svg.append(path);
  return svg;
}

export interface Choices<Value> {
  root: HTMLElement;
  press(isChosen: (value: Value) => boolean): void;
}

/** A row of buttons, one of which is pressed. */
export function choices<Value>(
  label: string,
  options: [string, Value][],
  onChoose: (value: Value) => void,
): Choices<Value> {
  const buttons = options.map(([text, value]) => button(text, () => onChoose(value)));
  return {
    root: element("div", { class: "choices", role: "group", "aria-label": label }, ...buttons),
    press(isChosen) {
      for (const [index, [, value]] of options.entries()) {
        buttons[index]!.setAttribute("aria-pressed", String(isChosen(value)));
      }
    },
  };
}
