// One stream: its heading and controls, and its board or the reason why it has none.

import { hidesNothing } from "@blindsum/core/light";
import { parseDuration, printable } from "@blindsum/core/support";
import { loadFrame, loadRunning, reportQuery, roundsQuery } from "../link/load-frame.js";
import { Refresher } from "../link/refresher.js";
import { downloadCsv, Refusal } from "../link/request.js";
import type { Session } from "../link/session.js";
import type { Choice, Range } from "../model/choice.js";
import { type Frame, withRunning } from "../model/frame.js";
import type { Period } from "../model/period.js";
import { openingRange, zoomTo } from "../model/range.js";
import type { ShownDefinition, ShownStream } from "../model/total.js";
import type { View } from "../model/view.js";
import { Board } from "./board.js";
import { type Child, element, fill, guardedButton, setText } from "./dom.js";
import { plural } from "./format.js";
import { failed, loading, waiting } from "./placeholders.js";
import { daysText, spanText, stepText } from "./time.js";
import { type Toolbar, toolbar } from "./toolbar.js";

export interface StreamActions {
  choose(change: Partial<Choice>): void;
  /** Puts a notice at the top of the page, or with "" takes it away. */
  tell(text: string): void;
  /** The token is no longer good. */
  onRefused(refusal: Refusal): void;
}

/** A report over all time is the slowest, and its figures change least. */
const RUNNING_REST_FACTOR = 20;

export class StreamView {
  readonly root: HTMLElement;
  readonly #session: Session;
  readonly #actions: StreamActions;
  readonly #intervalMs: number;
  readonly #toolbar: Toolbar;
  readonly #board: Board;
  readonly #facts = element("p", { class: "muted" });
  readonly #caption = element("p", { class: "caption" });
  readonly #placeholder = element("section", { class: "panel", "aria-live": "polite" });
  readonly #downloads: HTMLElement;
  readonly #shown: HTMLElement;
  readonly #frames = new Refresher({
    ask: (signal) => loadFrame(this.#session, this.#view, signal),
    onAnswer: (frame) => this.#show(frame),
    onFailure: (error) => this.#fail(error),
  });
  readonly #allTime = new Refresher(
    {
      ask: async (signal) => ({
        rounds: this.#asked.rounds,
        totals: await loadRunning(this.#session, this.#view, signal),
      }),
      onAnswer: (running) => {
        this.#running = running;
        this.redraw();
      },
      // Whatever stops this stops the frames too, and they say so.
      onFailure() {},
    },
    RUNNING_REST_FACTOR,
  );
  #view!: View;
  #frame: Frame | undefined;
  /** Of the groups that are chosen now, and which rounds the stream had then. */
  #running: { rounds: string; totals: Period | undefined } | undefined;
  /** Settled at the first round, so that the range does not change when a live stream pauses. */
  #openingLine: Range | undefined;
  #asked = { choice: "", rounds: "" };

  constructor(session: Session, definition: ShownDefinition, actions: StreamActions) {
    this.#session = session;
    this.#actions = actions;
    this.#intervalMs = parseDuration(definition.interval);
    // The opening range depends on when the page was opened, so it goes into the address with any choice.
    const choose = (change: Partial<Choice>): void => actions.choose({ range: this.#view.range, ...change });
    this.#toolbar = toolbar(this.#intervalMs, choose);
    this.#board = new Board(definition, {
      zoom: (span) => choose({ range: zoomTo(this.#view, span) }),
      choose,
    });
    this.#downloads = element(
      "div",
      { class: "downloads", role: "group", "aria-label": "Download CSV" },
      element("span", { class: "muted", "aria-hidden": "true" }, "Download CSV"),
      guardedButton("This view", () => this.#download("report")),
      guardedButton("Every round", () => this.#download("totals")),
    );
    this.#shown = element("div", { class: "shown", hidden: "" }, this.#caption, this.#board.root);
    const title = element("div", {}, element("h1", {}, printable(definition.name)), this.#facts);
    const heading = element("div", { class: "heading" }, title, this.#downloads);
    const parts = [heading, this.#toolbar.root, this.#placeholder, this.#shown];
    this.root = element("div", {}, ...warningsOf(definition), ...parts);
  }

  /** Draws what has changed, and asks the keyholder for what it must. */
  update(stream: ShownStream, choice: Choice): void {
    const { groups, bars, zone, range } = choice;
    setText(this.#facts, factsOf(stream));
    const extent = { from: Date.parse(stream.from ?? ""), to: Date.parse(stream.to ?? "") };
    const hasRounds = extent.from < extent.to;
    this.#toolbar.root.hidden = this.#downloads.hidden = !hasRounds;
    if (!hasRounds) {
      this.#frames.stop();
      this.#asked = { choice: "", rounds: "" };
      this.#standIn(waiting(stream));
      return;
    }
    const scale = { stream, extent, intervalMs: this.#intervalMs, bars };
    this.#openingLine ??= openingRange({ ...scale, bars: undefined }, Date.now());
    const opening = bars ? openingRange(scale, Date.now()) : this.#openingLine;
    if (JSON.stringify(groups) !== JSON.stringify(this.#view?.groups)) this.#running = undefined;
    this.#view = { ...scale, groups, zone, range: range ?? opening };
    this.#toolbar.draw(this.#view);
    this.#board.apply(choice);

    const before = this.#asked;
    this.#asked = {
      choice: JSON.stringify([groups, bars, zone, this.#view.range]),
      rounds: JSON.stringify([stream.rounds, stream.lastId, stream.prunedBefore]),
    };
    if (this.#asked.choice !== before.choice) {
      if (this.#shown.hidden) this.#standIn(loading());
      this.#shown.setAttribute("aria-busy", "true");
      this.#allTime.stop();
      this.#frames.now();
    } else if (this.#asked.rounds !== before.rounds) this.#frames.soon();
  }

  redraw(): void {
    const frame = this.#frame;
    if (!frame || this.#shown.hidden) return;
    this.#board.draw(withRunning(frame, this.#running?.totals));
  }

  close(): void {
    this.#frames.stop();
    this.#allTime.stop();
    this.#board.close();
    this.root.remove();
  }

  #show(frame: Frame): void {
    this.#placeholder.hidden = true;
    this.#shown.hidden = false;
    this.#shown.removeAttribute("aria-busy");
    this.#shown.classList.remove("stale");
    setText(this.#caption, captionOf(frame));
    this.#frame = frame;
    const wantsRunning = frame.series.length === 1 && !frame.running;
    if (wantsRunning && this.#running?.rounds !== this.#asked.rounds) this.#allTime.soon();
    this.redraw();
  }

  #standIn(children: Child[]): void {
    this.#shown.hidden = true;
    this.#placeholder.hidden = false;
    fill(this.#placeholder, ...children);
  }

  /** Charts that still show what was chosen stay, dimmed, until an answer comes. */
  #fail(error: Error): void {
    if (error instanceof Refusal && error.code === "bad_token") this.#actions.onRefused(error);
    else if (error instanceof Refusal || this.#shown.hasAttribute("aria-busy"))
      this.#standIn(failed(error, this.#view));
    else this.#shown.classList.add("stale");
  }

  async #download(route: "report" | "totals"): Promise<void> {
    const { stream, bars } = this.#view;
    const query = (route === "report" ? reportQuery : roundsQuery)(this.#view);
    const name = route === "report" ? `${stream.name}-${bars ?? "report"}` : stream.name;
    this.#actions.tell("");
    await downloadCsv(this.#session, route, query, name).catch((error: Error) =>
      this.#actions.tell(`The download failed: ${printable(error.message)}.`),
    );
  }
}

function factsOf({ definition, devices, groups, rounds }: ShownStream): string {
  const facts = [
    `${definition.scheme} scheme`,
    `${definition.interval} windows`,
    `at least ${plural(definition.minDevices, "device")} in each total`,
    `${plural(devices, "device")} enrolled`,
    groups.length > 0 && plural(groups.length, "group"),
    plural(rounds, "round"),
  ];
  return facts.filter(Boolean).join(" · ");
}

function captionOf(frame: Frame): string {
  if (frame.bars) return `${daysText(frame, frame.zone)} · by ${stepText(frame)}`;
  return spanText(frame, frame) + (frame.isCoarse ? ` · each point covers ${stepText(frame)}` : "");
}

function warningsOf({ scheme, noise }: ShownDefinition): Child[] {
  const notice = (tone: string, lead: string, rest: string): HTMLElement =>
    element("p", { class: `notice ${tone}` }, element("strong", {}, lead), ` ${rest}`);
  return [
    hidesNothing(scheme) &&
      notice(
        "danger",
        "This stream hides nothing.",
        "It uses the paper's scheme: anyone with the public key can recover each device's reading.",
      ),
    noise &&
      notice(
        "accent",
        `These totals have random noise added for privacy (ε = ${noise.epsilon}).`,
        "Each ± and each band is one standard deviation of it, and a count may be negative.",
      ),
  ];
}
