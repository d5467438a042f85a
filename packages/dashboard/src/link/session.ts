// Who is signed in: taken from a link, and kept for this tab.

export interface Session {
  token: string;
  /** The user has agreed to see streams in the paper's scheme. */
  insecure: boolean;
}

export type Route = "totals" | "report" | "streams";

/** Beside the page, whether or not a proxy's prefix ends in a slash. */
export function urlOf(route: Route): URL {
  return new URL(`${location.origin}${location.pathname.replace(/\/?$/, "/")}${route}`);
}

/** Takes the token out of the address bar, and out of the tab's history. The rest of the link stays. */
export function takeLinkedSession(): Session | undefined {
  const parts = location.hash.slice(1).split("&");
  const token = new URLSearchParams(parts.join("&").replaceAll("+", "%2B")).get("token");
  if (token !== null) setFragment(parts.filter((part) => !new URLSearchParams(part).has("token")).join("&"));
  return token ? { token, insecure: false } : undefined;
}

/** Changes what follows the "#" of the address, and adds nothing to the tab's history. */
export function setFragment(fragment: string): void {
  history.replaceState(null, "", `${location.href.split("#")[0]}${fragment && "#"}${fragment}`);
}

/** Keeps a session over a reload, for this tab only. */
export function remember(session: Session | undefined): void {
  try {
    if (session) sessionStorage.setItem(urlOf("totals").href, JSON.stringify(session));
    else sessionStorage.removeItem(urlOf("totals").href);
  } catch {
    // Storage may be switched off. A reload then asks for the token again.
  }
}

export function recall(): Session | undefined {
  try {
    return JSON.parse(sessionStorage.getItem(urlOf("totals").href) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}
