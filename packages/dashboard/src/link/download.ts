// Saves one of the keyholder's answers as a CSV file.
import { element } from "../view/dom.js";
import { type Query, request } from "./request.js";
import type { Route, Session } from "./session.js";

/** A browser may still be reading the file after the click has returned. */
const KEEP_BLOB_MS = 60_000;

/** Fetched rather than linked to, since a link could carry the token only in its address. */
export async function downloadCsv(session: Session, route: Route, query: Query, name: string): Promise<void> {
  const response = await request(session, route, { ...query, format: "csv" });
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: `${name.replace(/[^\p{L}\p{N}-]+/gu, "_")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB_MS);
}
