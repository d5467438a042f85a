// The page: signing in, the link's state, and which stream is shown.
import { printable } from "@blindsum/core/support";
import { Link, type LinkState } from "./link/link.js";
import type { Refusal } from "./link/request.js";
import { recall, remember, type Session, setFragment, takeLinkedSession } from "./link/session.js";
import { type Choice, faultOfChoice, readChoice, writeChoice } from "./model/choice.js";
import { element, fill, setText } from "./view/dom.js";
import { StreamView } from "./view/stream-view.js";

const STATES: Record<LinkState, string> = { connecting: "Connecting…", live: "Live", reconnecting: "Reconnecting…" };
const WRONG_TOKEN = "The keyholder refused that token. Check that it is whole, or ask the operator for a new one.";
const REVOKED =
  "You were signed out, because your token was revoked or replaced. Ask the keyholder's operator for a new one.";
const UNREACHABLE = "The keyholder cannot be reached, so what you see may be out of date. This page keeps trying.";
const RESET = "The keyholder's history has changed, perhaps by a restore from a backup, and was loaded afresh.";

const byId = <Found extends HTMLElement>(id: string): Found => document.getElementById(id) as Found;
const tokenInput = byId<HTMLInputElement>("token");
const picker = byId<HTMLSelectElement>("streams");

let session: Session | undefined;
let link: Link | undefined;
/** The stream on the page, and its definition as JSON. */
let shown: { view: StreamView; definition: string } | undefined;
let screen: "sign-in" | "consent" | "stream" = "sign-in";
let notice = "";
/** The keyholder has accepted this session's token before. */
let wasAdmitted = false;
const linked = takeLinkedSession();
let choice = readChoice(location.hash.slice(1));

function connect(next: Session, admitted = false): void {
  link?.close();
  session = next;
  screen = "stream";
  notice = "";
  wasAdmitted = admitted;
  link = new Link(next, {
    onChange: draw,
    onAdmitted() {
      wasAdmitted = true;
      remember(next);
    },
    onReset: () => tell(RESET),
    onRefused,
  });
  draw();
}

function onRefused({ code, message }: Refusal): void {
  if (code === "insecure_scheme" && session) askConsent(session);
  else if (code === "bad_token") signOut(wasAdmitted ? REVOKED : WRONG_TOKEN);
  else signOut(`The keyholder refused to sign you in: ${printable(message)}.`);
}

function askConsent(refused: Session): void {
  link = undefined;
  screen = "consent";
  remember(refused);
  draw();
  byId("agree").focus();
}

function signOut(why: string): void {
  link?.close();
  link = session = undefined;
  screen = "sign-in";
  remember(undefined);
  tell(why);
  tokenInput.focus();
}

function tell(text: string): void {
  notice = text;
  draw();
}

/** A notice lasts until the next choice. */
function choose(change: Partial<Choice>, why = ""): void {
  notice = why;
  choice = { ...choice, ...change };
  setFragment(writeChoice(choice));
  draw();
}

function draw(): void {
  byId("sign-in").hidden = screen !== "sign-in";
  byId("consent").hidden = screen !== "consent";
  byId("sign-out").hidden = screen === "sign-in";
  byId("status").dataset.state = link?.state ?? "";
  setText(byId("status"), link ? STATES[link.state] : "");
  const fault = screen === "stream" ? faultOfChoice(choice, location.hash.slice(1)) : "";
  const text = link?.state === "reconnecting" ? UNREACHABLE : notice || fault;
  byId("notice").hidden = text === "";
  byId("dismiss").hidden = text === UNREACHABLE;
  setText(byId("notice-text"), text);
  drawStream();
}

function drawStream(): void {
  const streams = link?.streams ?? [];
  const stream = streams.find(({ name }) => name === choice.stream) ?? streams[0];
  // A link may name a stream that this token cannot see, and its groups are not another's.
  if (stream && (choice.stream ?? stream.name) !== stream.name) {
    chooseStream(
      stream.name,
      `This token shows no stream named "${printable(choice.stream ?? "")}", so here is another.`,
    );
    return;
  }
  drawPicker(
    streams.map(({ name }) => name),
    stream?.name ?? "",
  );
  const definition = JSON.stringify(stream?.definition);
  if (shown?.definition !== definition) {
    shown?.view.close();
    const actions = {
      tell,
      onRefused,
      choose: (change: Partial<Choice>) => choose({ stream: stream?.name, ...change }),
    };
    shown = stream && session && { view: new StreamView(session, stream.definition, actions), definition };
    fill(byId("stream"), shown?.view.root);
    document.title = stream ? `${printable(stream.name)} · blindsum` : "blindsum";
  }
  if (stream) shown?.view.update(stream, choice);
}

function chooseStream(stream: string, why = ""): void {
  choose({ stream, groups: [], range: undefined, open: undefined, settings: new Map() }, why);
}

function drawPicker(names: string[], chosen: string): void {
  picker.hidden = names.length < 2;
  if (names.length !== picker.length || names.some((name, index) => picker.options[index]?.value !== name)) {
    fill(picker, ...names.map((name) => element("option", { value: name }, printable(name))));
  }
  if (picker.value !== chosen) picker.value = chosen;
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  const token = tokenInput.value.trim();
  tokenInput.value = "";
  connect({ token, insecure: false });
};
byId("agree").onclick = () => session && connect({ token: session.token, insecure: true });
byId("sign-out").onclick = () => {
  // The address names streams and groups, which the next person at this screen may not know.
  choice = readChoice("");
  setFragment("");
  signOut("");
};
byId("dismiss").onclick = () => choose({});
picker.onchange = () => chooseStream(picker.value);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => shown?.view.redraw());
addEventListener("online", () => link?.dial());
// Pasting a link into a tab that already shows the page does not load it again.
addEventListener("hashchange", () => {
  const pasted = takeLinkedSession();
  choice = readChoice(location.hash.slice(1));
  if (pasted) connect(pasted);
  else tell("");
});

const opening = linked ?? recall();
if (opening) connect(opening, !linked);
else signOut("");
