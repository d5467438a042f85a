// A request to one of the keyholder's routes, and the two ways in which it can fail.
import { type Route, type Session, urlOf } from "./session.js";

/** A list repeats its parameter. */
export type Query = Record<string, string | readonly string[] | undefined>;

/** The keyholder understood and said no, so asking again cannot help. Any other error may pass. */
export class Refusal extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

async function request(session: Session, route: Route, query: Query, signal?: AbortSignal): Promise<Response> {
  const url = urlOf(route);
  for (const [name, values = []] of Object.entries(query)) {
    for (const value of [values].flat()) url.searchParams.append(name, value);
  }
  if (session.insecure) url.searchParams.set("insecure", "true");
  // No header can hold such a token, and `fetch` would fail as it does without a network.
  if (/[^ -~]/.test(session.token)) throw new Refusal("bad_token", "that is not a token");
  const headers = { Authorization: `Bearer ${session.token}` };
  const response = await fetch(url, { headers, signal, cache: "no-store" }).catch(() => {
    throw new Error("the keyholder cannot be reached");
  });
  if (response.ok) return response;
  const { code, message } = (await response.json().catch(() => undefined)) ?? {};
  const isFinal = response.status < 500 && response.status !== 429 && typeof code === "string";
  throw isFinal ? new Refusal(code, message) : new Error(`the keyholder answered with status ${response.status}`);
}

export async function ask<Reply>(session: Session, route: Route, query: Query, signal: AbortSignal): Promise<Reply> {
  return (await request(session, route, query, signal)).json();
}

/** A browser may still be reading the file after the click has returned. */
const KEEP_BLOB_MS = 60_000;

/** Saves an answer as a file. It is fetched rather than linked to, since a link could carry the token only in its address. */
export async function downloadCsv(session: Session, route: Route, query: Query, name: string): Promise<void> {
  const response = await request(session, route, { ...query, format: "csv" });
  const href = URL.createObjectURL(await response.blob());
  const download = `${name.replace(/[^\p{L}\p{N}-]+/gu, "_")}.csv`;
  Object.assign(document.createElement("a"), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB_MS);
}
