// Where a format's specification says something that a reader could miss.
import { describe, expect, test } from "vitest";
import { NUMBER, read } from "./helpers.js";
import { greenButton, rowsIn, workbook } from "./packing.js";

const START = 1773446400;
const span = (hour, value, more = {}) => ({
  timePeriod: { start: START + hour * 3600, duration: 3600 },
  value,
  ...more,
});
const WH = { columns: new Map([["kwh", "delivered_Wh"]]) };

describe("Green Button (the ESPI schema)", () => {
  test.each([
    [4, "heat_delivered_Wh"],
    [6, "sewerage_delivered_Wh"],
  ])("service %i is %s", async (service, column) => {
    expect((await rowsIn(greenButton({ service, readings: [span(0, 7)] }))).rows).toMatchObject([{ [column]: 7 }]);
  });

  test("readings without a timePeriod follow each other, and a value is optional", async () => {
    const readings = [{ value: 1 }, { cost: 5 }, { value: 2 }];
    const content = greenButton({
      type: { intervalLength: 900 },
      interval: { start: START, duration: 2700 },
      readings,
    });
    expect(await read(content, WH)).toMatchObject({
      total: 3,
      times: ["2026-03-14T00:00:00.000Z", "2026-03-14T00:30:00.000Z"],
      tally: { empty: 1 },
    });
  });

  test("the tiers of one period all count", async () => {
    const readings = [1, 2].map((consumptionTier) => span(0, 5, { consumptionTier }));
    expect((await read(greenButton({ readings }), WH)).total).toBe(10);
  });

  test("a forecast is told, and can be left out", async () => {
    const actual = { ...WH, where: new Map([["quality", ["actual"]]]) };
    const marked = greenButton({ readings: [span(0, 1), span(1, 9, { ReadingQuality: { quality: 12 } })] });
    expect((await read(marked, WH)).notes).toMatch(/forecast.*--where quality=actual/);
    expect((await read(marked, actual)).total).toBe(1);
    const apart = greenButton({ readings: [span(0, 1)] }, { type: { defaultQuality: 12 }, readings: [span(0, 9)] });
    await expect(read(apart, WH)).rejects.toThrow("forecast");
    expect((await read(apart, actual)).total).toBe(1);
  });
});

describe("SenML (RFC 8428)", () => {
  test.each([
    [{ bn: "urn:dev:mac:0f:", n: "kwh" }],
    [{ bn: "urn:dev:mac:0f:kwh" }],
    [{ n: "urn:dev:mac:0f:kwh" }],
    [{ bn: "urn:dev:mac:", n: "0f:kwh" }],
    [{ n: "urn:dev:mac:0f:kwh", t: START, vendor: "x" }],
  ])("%j is one name", async (record) => {
    expect(await read(JSON.stringify([{ ...record, v: 2 }]))).toMatchObject({ total: 2, devices: ["urn:dev:mac:0f"] });
  });

  test("a base name is the device where the stream reads the unit", async () => {
    expect(await read('[{"bn":"site/hall","bu":"kWh","v":2}]')).toMatchObject({ total: 2, devices: ["site/hall"] });
    const whole = await read('[{"bn":"urn:dev:mac:0f:temp","v":2}]', { fields: { value: NUMBER } });
    expect(whole).toMatchObject({ values: [{ value: 2 }], devices: ["urn:dev:mac:0f:temp"] });
  });

  test("a base sum is a sum by itself", async () => {
    expect((await rowsIn('[{"bn":"a:","bs":7,"n":"w"}]')).rows).toMatchObject([{ w_sum: 7 }]);
  });
});

describe("InfluxDB", () => {
  test("of a field that a line has twice, the last counts", async () => {
    expect((await read(`e kwh=1,kwh=2 ${START}\n`)).total).toBe(2);
  });

  test("a query's CSV may lack the column of annotations", async () => {
    const content = "result,table,_time,_value,_field,meter\nr,0,2026-03-14T00:00:00Z,2,kwh,a\n";
    expect(await read(content)).toMatchObject({ total: 2, devices: ["a"] });
  });

  test("a query that failed at once is refused", async () => {
    await expect(read("#datatype,string,long\n,error,reference\n,no bucket,897\n")).rejects.toThrow("the query failed");
  });

  test("annotations for writing are not passed over in silence", async () => {
    const content = "#datatype measurement,double,dateTime\n#timezone -0600\nm,kwh,time\ne,2,2026-03-14 00:00\n";
    expect((await read(content)).notes).toMatch(/#timezone.*not applied/);
  });
});

describe("a workbook (ECMA-376)", () => {
  const sheet = (cell, more = {}) => [
    {
      rows: [
        ["kwh", "b"],
        [cell, 1],
      ],
      ...more,
    },
  ];

  test("an inline text with a value beside it is not both", async () => {
    expect((await read(workbook(sheet({ type: "inlineStr", xml: "<v>2</v><is><t>2</t></is>" })))).total).toBe(2);
  });

  test("a formula's 0 is no result where all is to be calculated on loading", async () => {
    const zero = sheet({ xml: "<f>B2*2</f><v>0</v>" });
    await expect(read(workbook(zero, { calculation: 'fullCalcOnLoad="1"' }))).rejects.toThrow("formula");
    expect((await read(workbook(zero))).values).toEqual([{ kwh: 0 }]);
  });

  test.each([
    [
      "filled down past midnight",
      [
        [0, 23],
        [1, 24],
        [1, 25],
      ],
      ["14T23", "15T00", "15T01"],
    ],
    [
      "that ends its day at 24:00",
      [
        [0, 23],
        [0, 24],
        [1, 1],
      ],
      ["14T23", "15T00", "15T01"],
    ],
  ])("a clock %s", async (_, cells, times) => {
    const rows = cells.map(([day, hour]) => [{ value: 46095 + day, format: 14 }, { value: hour / 24, format: 20 }, 1]);
    const found = await read(workbook([{ rows: [["date", "time", "kwh"], ...rows] }]));
    expect(found.times.map((time) => time.slice(8, 13))).toEqual(times);
  });

  test("the Thai formats of dates are dates", async () => {
    expect((await rowsIn(workbook(sheet({ value: 46095, format: 72 })))).rows[0].kwh).toBe("2026-03-14");
  });

  test("a hidden column is named, unless it is empty", async () => {
    const notesOf = async (min) =>
      (await rowsIn(workbook(sheet(2, { columns: `<col min="${min}" max="9" hidden="1"/>` })))).notes;
    expect(await notesOf(2)).toMatch(/hidden columns.*"b".*--ignore-column/);
    expect(await notesOf(3)).toBe("");
  });
});
