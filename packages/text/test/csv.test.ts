import { roundTotals, tallyFields } from "@blindsum/core/stream";
import { printable } from "@blindsum/core/support";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { streamOf, thetaOf } from "../../core/test/helpers.js";
import { roundsAsCsv } from "../src/csv.js";

function csvOf(stream, reading, more) {
  const values = roundTotals(
    stream,
    tallyFields(stream, thetaOf(stream, [reading]), { readings: 1, busiestReadings: 0 }),
  );
  const { header, row } = roundsAsCsv(stream);
  return header + row({ stream: stream.name, round: 1, from: "a", to: "b", devices: 1, readings: 1, values, ...more });
}

test("a round is one flat row, with a column for every part of every type", () => {
  const range = { min: -9, max: 9, decimals: 1, required: true };
  const stream = streamOf({
    a: { type: "any", required: true },
    b: { type: "bits", width: 4, required: true },
    c: { type: "category", values: ["x", "y"], required: true },
    f: { type: "flag" },
    h: { type: "histogram", edges: [5], required: true },
    n: { type: "number", spread: true, ...range },
    v: { type: "vector", length: 2, ...range },
  });
  const [row] = parse(csvOf(stream, { a: false, b: "0010", c: "y", h: 7, n: -1.5, v: [1, 2] }, { late: true }), {
    columns: true,
  });
  expect(
    Object.entries(row)
      .map((cell) => cell.join("="))
      .join(" "),
  ).toBe(
    "stream=test round=1 from=a to=b devices=1 readings=1 late=true pooled= suspect= a.count=1 a.value=false " +
      "b.count=1 b.xor=b0010 c.count=1 c.counts.x=0 c.counts.y=1 f.count= f.true= f.withheld=true " +
      "h.count=1 h.counts.below 5=0 h.counts.from 5=1 h.quantiles.p50=5 h.quantiles.p90=5 h.quantiles.p99=5 " +
      "n.count=1 n.sum=-1.5 n.mean=-1.5 n.stddev=0 v.count=1 v.sum.0=1.0 v.sum.1=2.0 v.mean.0=1 v.mean.1=2",
  );
});

test("a suspect round has the same columns, empty", () => {
  const text = csvOf(streamOf({ f: { type: "flag" } }), { f: true }, { suspect: true, values: {} });
  expect(parse(text, { columns: true })[0]).toMatchObject({ suspect: "true", "f.count": "", "f.true": "" });
});

test.each(["=1+1", "+a", "-a", "@SUM(A1)", " =a"])("the name %j stays text in a spreadsheet", (name) => {
  const [header, row] = parse(csvOf(streamOf({ [name]: { type: "flag" } }, { name }), { [name]: true }));
  expect([row[0], header[9]]).toEqual([`'${name}`, `'${name}.count`]);
});

test("separators are quoted, and text beyond ASCII gets a byte-order mark", () => {
  const text = csvOf(streamOf({ f: { type: "flag" } }, { name: 'é;=b,"c"' }), { f: true });
  expect(text).toMatch(/^\ufeffstream,.*\n"é;=b,""c""",1,/);
  expect(csvOf(streamOf({ f: { type: "flag" } }), { f: true })).toMatch(/^stream,/);
});

test("control characters are made visible, in a way that keeps JSON valid", () => {
  const name = "a\u001b[2J\u009b\u007f\u202e\nb";
  expect(printable(name)).toBe("a\\u001b[2J\\u009b\\u007f\\u202e\\u000ab");
  expect(JSON.parse(printable(JSON.stringify(name)))).toBe(name);
});
