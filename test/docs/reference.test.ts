import { defineStream } from "@blindsum/core";
import { expect, test } from "vitest";
import { createProgram } from "../../packages/cli/src/program.js";
import { references } from "../../scripts/reference.js";
import { blocksOf, PAGES, textOf } from "./pages.js";

function leavesOf(command, path = []) {
  return command.commands.flatMap((inner) => {
    const own = [...path, inner.name()];
    if (inner.commands.length > 0) return leavesOf(inner, own);
    // `invites` alone is `invites list`.
    const names = command._defaultCommandName === inner.name() ? [own, path] : [own];
    return names.map((name) => ({
      name: name.join(" "),
      flags: inner.options.filter(({ hidden }) => !hidden).map(({ long }) => long),
    }));
  });
}
const COMMANDS = leavesOf(createProgram("0", () => {}));

const flagsIn = (text) => text.match(/(?<![\w-])--[a-z][a-z-]*/g) ?? [];

test.each(references())("%s is what `pnpm reference` writes", (page, text) => {
  expect(textOf(page)).toBe(text);
});

test("every command that a page shows exists, with its flags", () => {
  const shown = PAGES.flatMap((page) => blocksOf(page, "sh")).flatMap((block) =>
    [...block.replaceAll("\\\n", "").matchAll(/(?:^|\| |keyholder |bin\/)blindsum(?:\.js)? (.*)/gm)].map(
      ([, line]) => line,
    ),
  );
  expect(shown.length).toBeGreaterThan(20);
  for (const line of shown) {
    const command = COMMANDS.filter(({ name }) => `${line} `.startsWith(`${name} `)).sort(
      (a, b) => b.name.length - a.name.length,
    )[0];
    expect(command?.flags, line).toEqual(expect.arrayContaining(flagsIn(line)));
  }
});

test("every stream that a page shows is valid", () => {
  const streams = PAGES.flatMap((page) => blocksOf(page, "json"))
    .map((block) => JSON.parse(block))
    .filter(({ fields }) => fields);
  expect(streams.length).toBeGreaterThan(2);
  for (const stream of streams) expect(defineStream(stream).name).toBe(stream.name);
});

test("the sizes by which a reader chooses a scheme are right", () => {
  const number = { type: "number", min: 0, max: 2 ** 16 - 1, required: true };
  for (const scheme of ["masked", "tagged", "proved"]) {
    const fields = { a: number, b: number, c: number };
    const { bytes } = defineStream({ name: "s", interval: "1m", scheme, maxReadings: 1, fields }).scheme.ciphertext;
    expect(textOf("docs/security.md")).toContain(`|${bytes.toLocaleString("en")} bytes`);
  }
});
