import { PassThrough } from "node:stream";
import { describe, expect, test } from "vitest";
import { JsonItems } from "../../src/formats/json/items.js";
import { readRows } from "../../src/rows/rows.js";
import { rowsIn } from "./packing.js";

const lines = (...all) => `${all.join("\r\n")}\r\n`;
const START = 1773446400;

describe("NEM12", () => {
  const channel = (suffix, unit, minutes) => `200,NMI0000001,E1B1,1,${suffix},N1,S1,${unit},${minutes},`;
  const day = (count, quality = "A") => `300,20260314,${Array(count).fill("1.250")},${quality},,,20260315000000,`;
  const file = (...records) => lines("100,NEM12,202603150000,A,B", ...records, "900");

  test("dates each interval at its start in market time, and keeps channels and units apart", async () => {
    const content = file(channel("E1", "KWH", 30), day(48), channel("B1", "wh", 5), day(288));
    const { rows, hints } = await rowsIn(content, { timezone: "Australia/Sydney" });
    expect(rows).toHaveLength(336);
    expect(rows[0]).toEqual({ nmi: "NMI0000001", time: "2026-03-14T00:00:00+10:00", quality: "A", E1_kWh: 1.25 });
    expect(rows.at(-1)).toMatchObject({ time: "2026-03-14T23:55:00+10:00", B1_Wh: 1.25 });
    expect(hints[0]).toMatchObject({ device: "nmi", values: ["E1_kWh"], kind: "usage" });
  });

  test("takes null intervals for no value, and tells of estimates", async () => {
    const content = file(channel("E1", "kWh", 30), day(48, "V"), "400,1,2,N,,", "400,3,3,S14,1,", "400,4,48,A,,");
    const { rows, notes } = await rowsIn(content);
    expect(rows.slice(1, 4).map((row) => [row.quality, row.E1_kWh])).toEqual([
      ["N", ""],
      ["S", 1.25],
      ["A", 1.25],
    ]);
    expect(notes).toContain("estimated");
  });

  test("is known without its first record, and tells of a missing last one", async () => {
    const { rows, notes } = await rowsIn(lines("sep=,", channel("E1", "kWh", 30), day(48)));
    expect([rows.length, notes]).toEqual([48, expect.stringContaining("cut off")]);
  });

  test.each([
    [[day(47)], /does not have 48 values/],
    [[day(96)], /does not have 48 values/],
    [[day(48), day(48)], /line 3 has the same day/],
    [[channel("B1", "kWh", 7), day(48)], /no good 200 record/],
  ])("has a bad row where a day does not fit (%#)", async (records, problem) => {
    expect((await rowsIn(file(channel("E1", "kWh", 30), ...records))).rows.at(-1)).toMatch(problem);
  });
});

describe("Green Button", () => {
  const entry = (self, content, ...related) =>
    `<entry><link rel="self" href="${self}"/>${related.map((href) => `<link rel="related" href="${href}"/>`).join("")}` +
    `<content>${content}</content></entry>`;
  const type = (id, codes) =>
    entry(
      `RT/${id}`,
      `<e:ReadingType>${Object.entries(codes)
        .map(([k, v]) => `<e:${k}>${v}</e:${k}>`)
        .join("")}</e:ReadingType>`,
    );
  const point = (id) => entry(`UP/${id}`, "<e:UsagePoint/>");
  const series = (path, typeId, value) =>
    entry(path, "<e:MeterReading/>", `RT/${typeId}`) +
    entry(
      `${path}/IB/1`,
      `<e:IntervalBlock><e:interval><e:start>1</e:start></e:interval><e:IntervalReading><e:cost>9</e:cost>` +
        `<e:timePeriod><e:start>${START}</e:start></e:timePeriod><e:value>${value}</e:value></e:IntervalReading></e:IntervalBlock>`,
    );
  const feed = (...entries) =>
    `<?xml version="1.0"?>\n<feed xmlns:e="http://naesb.org/espi">${entries.join("\n")}</feed>`;
  const time = "2026-03-14T00:00:00.000Z";

  test("follows links to each series' usage point, unit, direction and multiplier", async () => {
    const content = feed(
      point(1),
      point(10),
      series("UP/10/MR/1", 1, 1234567),
      series("UP/1/MR/1", 2, 7),
      series("UP/1/MR/2", 3, 8),
      series("UP/1/MR/3", 4, 9),
      type(1, { uom: 72, flowDirection: 1, powerOfTenMultiplier: -3 }),
      type(2, { uom: 72, flowDirection: 19, powerOfTenMultiplier: 3 }),
      type(3, { uom: 72, flowDirection: 19, intervalLength: 86400 }),
      type(4, { uom: 169 }),
    );
    expect((await rowsIn(content)).rows).toMatchObject([
      { usage_point: "UP/10", time, delivered_Wh: 1234.567 },
      { usage_point: "UP/1", time, received_Wh: 7000 },
      { usage_point: "UP/1", time, received_Wh: 8, interval: "day" },
      { usage_point: "UP/1", time, delivered_therm: 9 },
    ]);
  });

  test("counts no interval twice, and none without a value", async () => {
    const content = feed(type(1, { uom: 72 }), series("MR/1", 1, ""), series("MR/2", 1, 1), series("MR/3", 1, 1));
    const { rows } = await rowsIn(content);
    expect(rows).toMatchObject([
      expect.stringMatching(/lacks/),
      { delivered_Wh: 1 },
      expect.stringMatching(/same start/),
    ]);
  });

  test("is refused without a unit, or cut off", async () => {
    await expect(rowsIn(feed(series("MR/1", 1, 1)))).rejects.toThrow("unit is unknown");
    await expect(rowsIn(feed(type(1, {}), series("MR/1", 1, 1)).slice(0, -7))).rejects.toThrow("cut off");
  });
});

describe("InfluxDB", () => {
  test("line protocol has escapes, typed fields and optional times", async () => {
    const content = lines(
      "# a comment",
      `my\\ power,host=pi,meter=hall\\,\\ A kwh=1.234,n=-3i,on=T,say="a \\"b\\", c=d" ${START}000000000`,
      "gas m3=1e3",
      "gas m3=oops",
    );
    const { rows, hints } = await rowsIn(content);
    expect(rows).toEqual([
      {
        measurement: "my power",
        host: "pi",
        meter: "hall, A",
        time: `${START}000000000`,
        kwh: 1.234,
        n: -3,
        on: true,
        say: 'a "b", c=d',
      },
      { measurement: "gas", m3: 1000 },
      expect.stringContaining("is not line protocol"),
    ]);
    expect(hints[0]).toMatchObject({ device: "meter", tags: ["host", "meter"] });
  });

  test("a live line is a row before the next arrives", async () => {
    const bytes = new PassThrough();
    bytes.write("power kwh=2\n");
    const rows = readRows({ name: "live", bytes, isLive: true, wanted: ["kwh"] }, { note() {} });
    expect((await rows.next()).value[0].cells).toEqual(["power", 2]);
    await rows.return();
  });

  test("a title that looks like a point does not hide a table", async () => {
    expect((await rowsIn(lines("Logger interval=60", "a,kwh", "x,1"))).rows).toEqual([{ a: "x", kwh: "1" }]);
  });

  const table = lines(
    "#group,false,false,false,false,true,true",
    "#datatype,string,long,dateTime:RFC3339,double,string,string",
    "#default,_result,,,,,s1",
    ",result,table,_time,_value,_field,sensor",
    ",,0,2026-03-14T00:00:00Z,1.234,flow,",
    "",
  );

  test("annotated CSV has defaults, and tables with columns of their own", async () => {
    const second = lines("#datatype,string,long,string,long", ",result,table,_field,_value", ",_result,1,n,7");
    const { rows, hints } = await rowsIn(table + second);
    expect(rows).toEqual([
      { result: "_result", table: 0, _time: "2026-03-14T00:00:00Z", _value: 1.234, _field: "flow", sensor: "s1" },
      { result: "_result", table: 1, _field: "n", _value: 7 },
    ]);
    expect(hints[0]).toMatchObject({ device: "sensor", time: "_time", field: "_field", values: ["_value"] });
  });

  test("a query that failed halfway is refused", async () => {
    const failure = lines("#datatype,string,long", ",error,reference", ",out of memory,576");
    await expect(rowsIn(table + failure)).rejects.toThrow('failed with "out of memory"');
  });
});

describe("SenML", () => {
  test("base fields hold until they are replaced, and only within their pack", async () => {
    const pack = [
      { bn: "dev:a:", bt: START, bv: 0.1, bu: "A", n: "amps", v: 0.2 },
      { n: "amps", u: "mA", t: -1.5, v: 1 },
      { bn: "dev:b:", bs: 100, n: "energy", s: 5 },
    ];
    const { rows, hints } = await rowsIn(lines(JSON.stringify(pack), '[{"n":"dev:c/open","vb":true}]'));
    expect(rows).toEqual([
      { device: "dev:a", time: "2026-03-14T00:00:00.000Z", amps: 0.3, unit: "A" },
      { device: "dev:a", time: "2026-03-13T23:59:58.500Z", amps: 1.1, unit: "mA" },
      { device: "dev:b", time: "2026-03-14T00:00:00.000Z", energy_sum: 105, unit: "A" },
      { device: "dev:c", open: true },
    ]);
    expect(hints[2].kind).toBe("register");
  });

  test("a relative time counts from now in a message, and is a bad row in a file", async () => {
    const pack = '[{"bn":"a/","n":"kwh","t":-3600,"v":1}]';
    const before = Date.now();
    const sent =
      Date.parse(
        new JsonItems("MQTT", { source: { name: "MQTT", isLive: true, wanted: [] }, options: {} }).push(pack)[0]
          .cells[1],
      ) + 3_600_000;
    expect(sent >= before && sent <= Date.now()).toBe(true);
    expect((await rowsIn(pack)).rows).toEqual([expect.stringContaining("base time")]);
  });

  test("records after broken base fields are not read with the old ones", async () => {
    const { rows } = await rowsIn('[{"bn":"a","v":1},{"bn":"b","bv":"9","v":1},{"v":2}]');
    expect(rows.slice(1)).toEqual([
      expect.stringContaining("must be a number"),
      expect.stringContaining("broken record"),
    ]);
  });

  test("null is no value, and numbers in quotes do not make a pack plain JSON", async () => {
    expect((await rowsIn('[{"bn":"a","n":"x","v":null},{"n":"x","v":2}]')).rows).toEqual([{ device: "a", x: 2 }]);
    expect((await rowsIn('[{"bn":"a","bt":"1","t":"0","v":"1"}]')).rows).toEqual([expect.stringContaining("must be")]);
  });

  test("a stream that reads the key v gets plain JSON", async () => {
    expect((await rowsIn('[{"n":"a","v":1}]', { wanted: ["v"] })).rows).toEqual([{ n: "a", v: 1 }]);
  });
});
