// What the manual must say, since a reader who lacked it would be misled.
import * as core from "@blindsum/core";
import { expect, test } from "vitest";
import { PAGES, proseOf, textOf } from "./pages.js";

const paragraphsOf = (page) =>
  proseOf(page)
    .split(/\n\n|\n- /)
    .map((text) => text.replace(/\s+/g, " "));

const saying = (page, ...patterns) => paragraphsOf(page).filter((text) => patterns.every((one) => one.test(text)));

test.each(["README.md", "docs/security.md"])("%s says who can see or publish a withheld field", (page) => {
  expect(saying(page, /keyholder/, /withheld field/, /one device alone supplied/)).not.toEqual([]);
  expect(saying(page, /stolen tag key/, /aggregator/, /withheld field/, /published/)).not.toEqual([]);
  expect(saying(page, /only (totals|sums)/)).toEqual([]);
});

test("the README says that the default key exchange rests on a library that is not for production", () => {
  expect(textOf("node_modules/@oqs/liboqs-js/README.md")).toMatch(/not currently recommend relying on this library/i);
  expect(saying("README.md", /default/, /liboqs-js/, /against production/)).not.toEqual([]);
});

test("where backups are made, the reader is warned of tools that checkpoint a live database", () => {
  const pages = PAGES.filter((page) => textOf(page).includes("blindsum backup --dir"));
  expect(pages).not.toEqual([]);
  for (const page of pages) expect(saying(page, /checkpoints/, /lose a commit/), page).not.toEqual([]);
});

test("the parts of a reading's cost add up to the sum that is given for them, and the README has the same whole", () => {
  const page = textOf("docs/performance.md");
  const microseconds = (text) => [...text.matchAll(/([\d.]+) µs/g)].map(([, figure]) => Number(figure));
  const [whole] = microseconds(page);
  const parts = microseconds(page.match(/^\|( of which|CPU to (acknowledge|seal)).*$/gm).join());
  const stated = Number(/parts add up to ([\d.]+) µs/.exec(page)?.[1] ?? whole);
  expect(parts).toHaveLength(3);
  // Each is rounded to three digits.
  expect(Math.abs(parts[0] + parts[1] + parts[2] - stated)).toBeLessThan(stated / 100);
  expect(microseconds(textOf("README.md"))[0]).toBe(whole);
});

test("no page has a line of the benchmark's log", () => {
  expect(PAGES.filter((page) => /^bench: /m.test(textOf(page)))).toEqual([]);
});

test("each function that turns an object into bytes, or back, is shown with the arguments that it takes", () => {
  const shown = [...proseOf("docs/reference/library.md").matchAll(/`((?:en|de)code\w+)\((.*?)\)`/g)];
  expect(shown.map(([, name, list]) => [name, list.split(",").length]).sort()).toEqual(
    Object.entries(core)
      .filter(([name]) => /^(en|de)code/.test(name))
      .map(([name, { length }]) => [name, length])
      .sort(),
  );
});
