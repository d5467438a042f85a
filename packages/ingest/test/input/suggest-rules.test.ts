import { describe, expect, onTestFinished, test } from "vitest";
import { COLUMN_RULES } from "../../src/suggest/column-rules.js";
import { DOUBTS } from "../../src/suggest/doubts.js";
import { DEVICE_RULES, READING_RULES } from "../../src/suggest/reading-rules.js";
import { suggestStream } from "../../src/suggest/suggest.js";
import { scratch } from "./helpers.js";
import { COLUMN_EXAMPLES, DEVICE_EXAMPLES, DOUBT_EXAMPLES, READING_EXAMPLES } from "./rule-examples.js";

async function check({ file, options, want = {}, says = "" }) {
  const [write, notes] = [scratch(), []];
  const files = [file].flat().map((content, index) => write(`${index}.txt`, content));
  const { definition, ...found } = await suggestStream(files, { ...options, note: (text) => notes.push(text) });
  const types = Object.fromEntries(Object.entries(definition.fields).map(([name, { type }]) => [name, type]));
  for (const [key, value] of Object.entries(want)) expect({ ...found, types }[key], notes.join("\n")).toEqual(value);
  expect(notes.join("\n")).toContain(says);
}

describe.each([
  ["reading", READING_RULES, READING_EXAMPLES],
  ["devices", DEVICE_RULES, DEVICE_EXAMPLES],
  ["columns", COLUMN_RULES, COLUMN_EXAMPLES],
  ["doubts", DOUBTS, DOUBT_EXAMPLES],
])("the rules for %s", (_, rules, examples) => {
  test("each have an example", () => {
    expect(Object.keys(examples)).toEqual(Object.keys(rules));
  });

  test.each(Object.keys(examples))("%s decides its example, which comes out otherwise without it", async (name) => {
    await check(examples[name]);
    const rule = rules[name];
    onTestFinished(() => {
      rules[name] = rule;
    });
    rules[name] = () => undefined;
    await expect(check(examples[name])).rejects.toThrow();
  });
});
