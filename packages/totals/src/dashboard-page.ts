// GET /: the dashboard. It holds no data and no secret, so it needs no token.
import { createHash } from "node:crypto";
import type { Page } from "@blindsum/server";

export function dashboardPage(readHtml: () => Promise<string>): (page: Page) => Promise<void> {
  let built: { html: string; policy: string } | undefined;
  return async ({ response }) => {
    if (!built) {
      const html = await readHtml();
      built = { html, policy: policyFor(html) };
    }
    response.writeHead(200, {
      "Content-Type": "text/html; charset=utf-8",
      "Content-Security-Policy": built.policy,
      "Cross-Origin-Opener-Policy": "same-origin",
      "Referrer-Policy": "no-referrer",
    });
    response.end(built.html);
  };
}

/** Allows the page's own script and style, and connections to its own origin. No text may be parsed as markup. */
function policyFor(html: string): string {
  const hashOf = (element: RegExp): string =>
    `'sha256-${createHash("sha256").update(element.exec(html)![1]!).digest("base64")}'`;
  return [
    "default-src 'none'",
    `script-src ${hashOf(/<script type="module">(.*?)<\/script>/s)}`,
    `style-src ${hashOf(/<style>(.*?)<\/style>/s)}`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join("; ");
}
