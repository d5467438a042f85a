import { describe, expect, test } from "vitest";
import { read } from "./helpers.js";
import { rowsIn } from "./packing.js";

const [T1, T2] = ["2026-03-14T00:00:00Z", "2026-03-14T01:00:00Z"];
const READINGS = [
  { time: T1, kwh: 1.5 },
  { time: T2, kwh: 2 },
];

describe("readings in a JSON document", () => {
  const page = { count: 2, exported: "2026-04-01", links: [{ page: 1 }, { page: 2 }, { page: 3 }], data: READINGS };

  test.each([
    ["on one line", JSON.stringify(page)],
    ["indented", JSON.stringify({ result: page }, null, 2)],
    ["one to a line", `{"data": [\n${READINGS.map((item) => JSON.stringify(item)).join(",\n")}\n]}`],
    ["in pages", [[READINGS[0]], [], [READINGS[1]]].map((data) => JSON.stringify({ data })).join("\n")],
    ["as a list for each column", JSON.stringify({ hourly: { time: [T1, T2], kwh: [1.5, 2] } })],
    ["as rows of cells", JSON.stringify({ columns: ["time", "kwh"], values: READINGS.map(Object.values) })],
    ["under their times", JSON.stringify({ series: { [T1]: { kwh: 1.5 }, [T2]: { kwh: 2 } } })],
    ["in a list of lists", JSON.stringify(READINGS.map((item) => [item]))],
  ])("are found %s", async (_, content) => {
    expect(await read(content)).toMatchObject({
      total: 3.5,
      times: [T1, T2].map((time) => new Date(time).toISOString()),
    });
  });

  test("get the ids around them, but no totals", async () => {
    const meters = [7, 8].map((id) => ({ id, total: 3.5, readings: [{ id: 1, ...READINGS[0] }] }));
    expect((await rowsIn(JSON.stringify({ site: { name: "Mill" }, meters }))).rows).toEqual(
      [7, 8].map((id) => ({ id: 1, ...READINGS[0], "meters.id": id, "site.name": "Mill" })),
    );
  });

  test("leave a reading with a list among its values as one", async () => {
    const content = JSON.stringify({ time: T1, kwh: 5, phases: [{ volts: 230 }, { volts: 231 }] });
    expect((await read(content)).total).toBe(5);
    expect((await rowsIn(content)).rows).toHaveLength(1);
    expect((await read(JSON.stringify({ kwh: 5, history: READINGS }))).total).toBe(5);
  });

  test("are not the gateways that heard a message", async () => {
    const heard = [{ time: "2026-03-14T00:00:00.4Z", rssi: -78 }, { rssi: -61 }];
    const message = JSON.stringify({ received: T1, body: { litres: 5, heard } });
    expect((await rowsIn(message)).rows).toMatchObject([{ "body.litres": 5 }]);
    expect((await rowsIn(JSON.stringify({ sent: T2, battery: 90, data: READINGS }))).rows).toHaveLength(2);
  });

  test("are chosen with --json-path, which a note names", async () => {
    const content = JSON.stringify({ by: { north: READINGS, south: [{ time: T1, kwh: 10 }] } });
    expect(await read(content)).toMatchObject({ total: 3.5, notes: expect.stringMatching(/"by.south".*--json-path/) });
    expect((await read(content, { jsonPath: "by.south" })).total).toBe(10);
    expect((await read(content, { jsonPath: "by.*", deviceColumn: "key" })).devices).toEqual(["north", "south"]);
    await expect(read(content, { jsonPath: "west" })).rejects.toThrow('one of "by.north", "by.south"');
  });
});

describe("a table", () => {
  test.each([
    ["20260314,195\n20260315,262\n", { time: "20260314", column2: "195" }],
    [
      "a;14.03.2026;08:00;1,5\na;14.03.2026;09:00;NA\n",
      { column1: "a", date: "14.03.2026", time: "08:00", column4: "1,5" },
    ],
    ["# log\n1773446400\t7\n1773450000\t8\n", { time: "1773446400", column2: "7" }],
  ])("without a header keeps its first row: %j", async (content, first) => {
    const guessed = await rowsIn(content);
    expect([guessed.rows.length, guessed.rows[0], guessed.notes]).toEqual([
      2,
      first,
      expect.stringContaining("--no-header"),
    ]);
    expect(await rowsIn(content, { noHeader: true })).toMatchObject({ rows: guessed.rows, notes: "" });
  });

  test.each([
    "date,1,2\n2026-03-14,5,6\n",
    "meter,2025,2026\na,5,6\n",
    "meter,2026-03-14\na,5\n",
    ",101,102\n2026-03-14,5,6\n",
  ])("may have numbers or dates for names: %j", async (content) =>
    expect((await rowsIn(content)).rows).toHaveLength(1),
  );

  test.each(["plant,Barn,Daily\n,,\n", "plant,Barn,Daily\n"])("is not headed by the title %j", async (title) => {
    const { rows } = await rowsIn(`${title}Day,Yield,Used\n2026-03-14,1,2\n`);
    expect(rows).toEqual([{ Day: "2026-03-14", Yield: "1", Used: "2" }]);
  });

  test.each(["time,kwh", "time,KWH"])(
    "is one of several, the second under %j, and --header-line chooses",
    async (header) => {
      const rows = (kwh) => Array.from({ length: 300 }, (_, at) => `${1773446400 + at * 60},${kwh}\n`).join("");
      const content = `Series: in\ntime,kwh\n${rows(1)}\nSeries: out,\n${header}\n${rows(2)}`;
      await expect(read(content, { skipBadRows: true })).rejects.toThrow(
        /several tables.*lines 2 and 305.*--header-line/,
      );
      expect((await read(content, { headerLine: "2" })).total).toBe(300);
      expect((await read(content, { headerLine: "305" })).total).toBe(600);
    },
  );

  test("may run over pages, whose titles are bad rows", async () => {
    const content = `time,kwh\n${T1},1\nPage 2\ntime,kwh\n${T2},2\nEnd\n`;
    expect(await read(content, { skipBadRows: true })).toMatchObject({ total: 3, tally: { bad: 2 } });
  });

  test("takes its header from --header-line", async () => {
    const content = "a;b;c\nkwh;x\n1,5;2\n";
    expect((await rowsIn(content, { headerLine: "2" })).rows).toEqual([{ kwh: "1,5", x: "2" }]);
    await expect(rowsIn(content, { headerLine: "9" })).rejects.toThrow("check --header-line");
  });

  test("keeps columns of one name apart, and gives neither for that name", async () => {
    const content = "kwh,kwh\n1,20\nkwh,kwh\n2,30\n";
    await expect(read(content)).rejects.toThrow('"kwh #1", "kwh #2"');
    expect((await read(content, { columns: new Map([["kwh", "kwh #2"]]) })).total).toBe(50);
  });
});

describe("input of no sensible size", () => {
  test.each([
    ["a long line", () => `kwh\n1\n${"1".repeat(33 * 1024 ** 2)}\n`, /line 3: it is longer/],
    ["a row of commas", () => `kwh,x\n1,a\n${",".repeat(100_000)}\n`, /line 3: it has more than 16384 cells/],
    ["the same with a quote", () => `kwh,x\n1,a\n""${",".repeat(100_000)}\n`, /line 3: it has more than 16384 cells/],
    ["a list of empty objects", () => `[${"{},".repeat(200_000)}{}]`, /empty objects/],
    ["a document of them", () => `{"data":[${"{},".repeat(2_100_000)}{}]}`, /line 1: .*objects and lists/],
  ])("is refused for what it is: %s", async (_, content, message) => {
    await expect(read(content())).rejects.toThrow(message);
  });
});
