import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { PAGES, proseOf, textOf } from "../docs/pages.js";
import { ROOT } from "../support/command.js";

const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

test("what the docs link to, and the examples that they name, are installed", () => {
  const named = PAGES.flatMap((page) => [
    ...Array.from(proseOf(page).matchAll(/\]\(([^):#]+)[#)]/g), ([, path]) => join(dirname(page), path)),
    ...(textOf(page).match(/\bexamples\/[\w/.-]*\w/g) ?? []),
  ]);
  // npm packs the last three whatever the list says.
  const packed = [...manifest.files, "README.md", "LICENSE", "package.json"];
  expect(named).toContain("examples/street.json");
  expect(named.filter((path) => !packed.includes(path.split("/")[0]))).toEqual([]);
});
