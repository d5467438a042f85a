import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/command.js";
import { PAGES, proseOf, textOf } from "./pages.js";

/** As GitHub makes them from headings. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );

const LINKS = PAGES.flatMap((page) =>
  [...proseOf(page).matchAll(/\]\(([^):#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  })),
);

const exists = (path) => existsSync(join(ROOT, path));

test("every link leads to a file, and to a heading in it", () => {
  expect(LINKS.filter(({ anchor }) => anchor).length).toBeGreaterThan(20);
  const broken = LINKS.filter(
    ({ target, anchor }) => !exists(target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test("the README leads to every page under docs/", () => {
  const linked = LINKS.filter(({ page }) => page === "README.md").map(({ target }) => target);
  expect(PAGES.filter((page) => page.startsWith("docs/") && !linked.includes(page))).toEqual([]);
});

test("every source file that a page names exists", () => {
  const named = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/`([\w/-]+\/(?:src|test)\/[a-z\d/.-]*|test\/[a-z\d/.-]*)`/g)].map(([, path]) => path),
  );
  expect(named.length).toBeGreaterThan(10);
  expect(named.filter((path) => ![path, `packages/${path}`, `packages/${path}.test.ts`].some(exists))).toEqual([]);
});

test("every page that the source names exists", () => {
  const named = readdirSync(join(ROOT, "packages"))
    .flatMap((name) =>
      readdirSync(join(ROOT, "packages", name, "src"), { recursive: true }).map(
        (file) => `packages/${name}/src/${file}`,
      ),
    )
    .filter((file) => file.endsWith(".ts"))
    .flatMap((file) => textOf(file).match(/docs\/[\w/-]+\.md/g) ?? []);
  expect(named).not.toEqual([]);
  expect(named.filter((page) => !exists(page))).toEqual([]);
});
