import { describe, expect, test } from "vitest";
import { MINUTE, STREAM, sendFromEach, startSystem, T0 } from "../../../test/support/system.js";
import { storeStream } from "../../keyholder/test/stocked.js";
import { addressOf, cardOf, figureOf, PHONE, pixelsIn, press, sidewaysScroll, textOf, useBrowser } from "./browser.js";
import { keyholderWith } from "./keyholder.js";
import { EVERY_TYPE, METERS, NOISY, NOISY_READING, roundMaker, storeRounds, THREE_READINGS } from "./rounds.js";

const open = useBrowser();

/** The sum in each window is its minute's number. */
function recorded(minutes) {
  const make = roundMaker(STREAM);
  const rounds = Array.from({ length: minutes }, (_, kwh) =>
    make(T0 + kwh * MINUTE, [{ kwh }, { kwh: 0 }, { kwh: 0 }]),
  );
  return keyholderWith(STREAM, rounds);
}

describe("rounds", () => {
  test("are waited for, then shown as they come: late, withheld, pooled", async () => {
    const system = await startSystem({ stream: { ...STREAM, fields: { ...STREAM.fields, open: { type: "flag" } } } });
    const page = await open(system);
    await textOf(page.locator("main")).toMatch(/Waiting for the first round.*Enrol 3 more/s);
    const devices = await system.devices(3);
    await textOf(page.locator("main")).toContain("Enough devices are enrolled");

    await sendFromEach(devices, { kwh: 1.5, open: true });
    await system.settle();
    await figureOf(page, "kwh").toBe("4.500");
    await textOf(page.locator(".marks")).toBe("");

    await sendFromEach(devices, { kwh: 2 });
    await system.settle();
    await figureOf(page, "kwh").toBe("10.500");
    await figureOf(page, "Devices").toBe("at least 3");
    await textOf(cardOf(page, "kwh").locator(".when, .remarks")).toMatch(/08:00 – 08:01\s*▼ late$/);
    await textOf(cardOf(page, "open").locator(".when, .remarks")).toMatch(/incomplete.*late\s*withheld in 1 round$/s);
    await pixelsIn(page, "kwh", "late").toBeGreaterThan(0);

    for (const [index, device] of devices.entries())
      await sendFromEach([device], { kwh: 10 }, T0 + (index + 1) * MINUTE);
    await system.settle();
    await textOf(page.locator("tbody tr").first()).toMatch(/3.*pooled.*08:01 – 08:04.*30\.000\s+withheld/s);
    await textOf(cardOf(page, "kwh").locator(".totals")).toMatch(/This range\s+40\.500.*Running\s+40\.500/s);
    await textOf(page.locator(".marks")).toMatch(/late 1 round.*added to it.*pooled 1 round.*withheld 2 rounds/s);
    await pixelsIn(page, "kwh", "pooled").toBeGreaterThan(0);
  });

  test("that are suspect show no value, and say why", async () => {
    const stream = { ...EVERY_TYPE, scheme: "tagged" };
    const round = roundMaker(stream)(T0, THREE_READINGS, { suspect: true, reason: "tag" });
    const page = await open(await keyholderWith(stream, [round]));
    await textOf(page.locator(".figure")).toBe(["3", ...Array(8).fill("–")].join("\n"));
    await textOf(page.locator(".marks")).toMatch(/suspect 1 round/);
    for (const place of [page.locator("tbody"), page.locator(".marks"), cardOf(page, "kwh")]) {
      await textOf(place).toContain("total fails its tamper check");
    }
    await pixelsIn(page, "kwh", "suspect").toBeGreaterThan(0);
  });

  test("of a recording are all shown, and the range can be narrowed, moved and dragged", async () => {
    const page = await open(await recorded(2000), { timezoneId: "Asia/Kolkata" });
    const caption = page.locator(".caption");
    await textOf(caption).toBe("1 Mar 2026, 08:00 – 2 Mar 2026, 17:20 · each point covers 10 windows");
    await textOf(cardOf(page, "kwh").locator(".totals")).toMatch(/This range\s+1,999,000\.000/);
    await press(page, "1h");
    await press(page, "Earlier");
    await textOf(caption).toBe("2 Mar 2026, 15:20 – 16:20");
    await figureOf(page, "kwh").toBe("1,939.000");

    const { x, y, width } = await cardOf(page, "kwh").locator(".u-over").boundingBox();
    await page.mouse.move(x + width / 4, y + 20);
    await page.mouse.down();
    await page.mouse.move(x + width / 2, y + 20, { steps: 3 });
    await page.mouse.up();
    await textOf(caption).toBe("2 Mar 2026, 15:35 – 15:50");
    await page.getByLabel("Time zone").selectOption({ index: 1 });
    await textOf(caption).toBe("2 Mar 2026, 21:05 – 21:20");
  });
});

describe("fields", () => {
  test("of every type have their figure and picture, in light and in dark", async () => {
    const page = await open(await keyholderWith(EVERY_TYPE, [roundMaker(EVERY_TYPE)(T0, THREE_READINGS)]));
    const figures = ["3", "true", "1 · 2 · -1", "10100001", "true", "3 ± 2.16", "busy", "67%", "20 to 22"];
    await textOf(page.locator(".figure")).toBe(figures.join("\n"));
    await textOf(cardOf(page, "mode").locator(".bars")).toMatch(/idle\s+0\s+0%\s+busy\s+2\s+67%\s+7\s+1\s+33%/);
    await press(page, "Sum");
    await figureOf(page, "kwh").toBe("9.000");

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe("rgb(245, 246, 249)");
    for (const colorScheme of ["light", "dark"]) {
      await page.emulateMedia({ colorScheme });
      for (const name of ["Devices", "alarm", "axes", "doors", "kwh", "open"]) {
        await pixelsIn(page, name, "accent").toBeGreaterThan(0);
      }
    }
    expect(await background()).toBe("rgb(14, 17, 24)");
  });

  test("that are very wide, or very many, are condensed to fit a phone", async () => {
    const upTo = (length) => [...Array(length).keys()];
    const fields = {
      bits: { type: "bits", width: 100_000 },
      category: { type: "category", values: upTo(500) },
      histogram: { type: "histogram", edges: upTo(500) },
      items: { type: "vector", length: 1000, min: 0, max: 1000 },
      ...Object.fromEntries(upTo(20).map((index) => [`z${index + 10}`, { type: "category", values: ["x"] }])),
    };
    const stream = { ...STREAM, fields };
    const bits = `${"0".repeat(99_999)}1`;
    const readings = [100, 200, 339].map((histogram) => ({ bits, category: 321, histogram, items: upTo(1000) }));
    const page = await open(await keyholderWith(stream, [roundMaker(stream)(T0, readings)]), PHONE);
    await textOf(cardOf(page, "bits")).toMatch(/1 of 100,000 set.*bit 99999.*1,563 bits a row/s);
    await textOf(cardOf(page, "category").locator(".bars")).toMatch(/^321\s+3\s+100%.*489 others/s);
    await textOf(cardOf(page, "histogram").locator(".bars")).toMatch(/^100 to 120\s+1.*320 to 340\s+1\s+33%$/s);
    await page.getByLabel("Show items from item").fill("500");
    await textOf(cardOf(page, "items").locator(".key")).toBe("Mean of each item: faint is 500, strong 515");
    await figureOf(page, "z29").toBe("");
    await press(page, "Show more fields");
    await figureOf(page, "z29").toBe("withheld");
    await sidewaysScroll(page).toBe(0);
  });
});

describe("what a figure means", () => {
  const footerOf = (page, name) => textOf(cardOf(page, name).locator(".totals"));

  test("a gauge is averaged over windows where a counter is added, with late and pooled rounds", async () => {
    const fleet = (power) => Array(3).fill({ energy: 2, power });
    const pooledOver = (minutes) => ({ pooled: true, to: new Date(T0 + minutes * MINUTE).toISOString() });
    const make = roundMaker(METERS);
    const rounds = [
      make(T0, fleet(10)),
      make(T0 + MINUTE, fleet(10)),
      make(T0 + 2 * MINUTE, fleet(10)),
      make(T0 + 2 * MINUTE, fleet(5), { late: true }),
      make(T0, fleet(1), pooledOver(2)),
      make(T0, fleet(50), pooledOver(9)),
    ];
    const system = await keyholderWith(METERS, rounds);
    const page = await open(system);
    await figureOf(page, "power").toBe("45.0");
    const level = "36 mean level of the fleet over 3 windows, without 1 pooled round incomplete 3 of 9 windows";
    await footerOf(page, "power").toBe(`This range\n${level}\nRunning\n${level}`);
    const used = "36.000 used in all incomplete 3 of 9 windows";
    await footerOf(page, "energy").toBe(`This range\n${used}\nRunning\n${used}`);
    await textOf(page.locator("thead")).toMatch(/energy \(use\)\s+power \(level\)/);
    await textOf(page.locator("tbody tr").first()).toMatch(/6\.000\s+50 per device$/);

    const next = (minute) => make(T0 + (10 + minute) * MINUTE, fleet(minute % 2 ? 10 : 20));
    await storeRounds(system.keys, METERS, [...Array(390).keys()].map(next));
    await textOf(page.locator(".caption")).toContain("each point covers 2 windows");
    await figureOf(page, "power").toBe("30.0");
    await cardOf(page, "power").getByRole("slider").press("End");
    await textOf(cardOf(page, "power")).toMatch(/\n45\s+mean level of the fleet over 2 windows\n.*14:38 – 14:40/s);
    await figureOf(page, "energy").toBe("12.000");
    await cardOf(page, "power").getByRole("button", { name: "Mean" }).click();
    await cardOf(page, "power").getByRole("slider").press("End");
    await textOf(cardOf(page, "power").locator(".figure, .detail")).toBe("15\nmean of 6 readings");
  });

  /** The share of one column of a chart's pixels that is as faint as a band. */
  const bandIn = (page, name) =>
    cardOf(page, name)
      .locator("canvas")
      .evaluate((canvas) => {
        const { data } = canvas.getContext("2d").getImageData(canvas.width * 0.7, 0, 1, canvas.height);
        return data.filter((alpha, at) => at % 4 === 3 && alpha > 40 && alpha < 130).length / canvas.height;
      });

  test("noise is a band even around a single point, is stated for every type, and may make a count negative", async () => {
    const make = roundMaker(NOISY, () => -7n);
    const [first, ...rest] = [0, 1, 2, 3].map((minute) => make(T0 + minute * MINUTE, Array(100).fill(NOISY_READING)));
    const system = await keyholderWith(NOISY, [first]);
    const page = await open(system);
    for (const name of ["kwh", "open", "axes"]) await expect.poll(() => bandIn(page, name)).toBeGreaterThan(0.05);
    expect(await bandIn(page, "Devices")).toBeLessThan(0.05);

    await storeRounds(system.keys, NOISY, rest);
    await textOf(page.locator("main")).toMatch(/noise added for privacy \(ε = 1\).*proved scheme/s);
    // Six fields and ε = 1 give kwh a scale of 6 · 50, and so a deviation of 300 · √2.
    await figureOf(page, "kwh").toBe("1,230 ± 420");
    await footerOf(page, "kwh").toMatch(/This range\s+4,940 ± 850 sum, mean 12\.3 ± 2\.1\s+Running\s+4,940 ± 850/);
    await figureOf(page, "open").toBe("-7 ± 8%");
    await figureOf(page, "axes").toBe("0.9 · 7.9 ± 1.7");
    await figureOf(page, "temperature").toBe("20 to 22");
    await textOf(cardOf(page, "mode").locator(".bars")).toMatch(/^idle\s+-7 ± 17\s+-7 ± 8%\s+busy\s+93 ± 17/);
    await textOf(cardOf(page, "wide").locator(".key")).toContain("faint is 0.9 ± 4.2, strong 4.9 ± 4.2");
    const widths = await cardOf(page, "mode")
      .locator(".strip.own, .noise-band")
      .evaluateAll((parts) => parts.map(({ style }) => Math.round(Number.parseFloat(style.width))));
    expect(widths).toEqual([9, 0, 31, 85]);
    await press(page, "Mean");
    await figureOf(page, "kwh").toBe("12.3 ± 4.2");
  });
});

describe("the page", () => {
  test("shows hostile names as text in a stream that is added later, and has a policy that forbids markup", async () => {
    const name = `<img src=x onerror="document.title='owned'"></script>\u202e${"W".repeat(60)}`;
    const shown = name.replace("\u202e", "\\u202e");
    const stream = { name, interval: "1m", fields: { [name]: { type: "category", values: [name, "__proto__"] } } };
    const system = await recorded(1);
    const page = await open(system, PHONE);
    await figureOf(page, "kwh").toBe("0.000");
    await storeStream(system.keys, stream);
    await storeRounds(system.keys, stream, [roundMaker(stream)(T0, Array(3).fill({ [name]: name }))]);
    await page.getByRole("combobox", { name: "Stream" }).selectOption({ label: shown });

    await figureOf(page, shown).toBe(shown);
    await textOf(page.locator("h1")).toBe(shown);
    await textOf(page.locator(".bars")).toMatch(/__proto__\s+0\s+0%/);
    expect(await page.title()).toBe(`${shown} · blindsum`);
    expect(await page.locator("img").count()).toBe(0);
    await sidewaysScroll(page).toBe(0);

    const response = await fetch(addressOf(system));
    expect(response.headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'sha256-[^ ]+';/);
    expect(await response.text()).toMatch(/Copyright \(c\) \d+ Leon Sorokin/);
    await expect(page.evaluate(() => document.body.insertAdjacentHTML("beforeend", "<b>"))).rejects.toThrow("Trusted");
    // This also shows that the other tests would notice a breach.
    await expect.poll(() => page.faults.splice(0)).toHaveLength(1);
  });

  test("can be worked by keyboard alone", async () => {
    const page = await open(await recorded(100));
    await figureOf(page, "kwh").toBe("99.000");
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    const order = [];
    while (order.length < 30 && order.at(-1) !== "kwh over time") {
      await page.keyboard.press("Tab");
      order.push(await focused());
    }
    expect(order.join()).toBe(
      "Sign out,This view,Every round,Line,Hour,Day,Week,Month,Year,1h,6h,1d,7d,All,Earlier,Later,Time zone," +
        "Full width: Devices,Devices over time,Sum,Mean,Full width: kwh,kwh over time",
    );
    for (const key of ["Home", "PageUp", "PageUp", "ArrowRight"]) await page.keyboard.press(key);
    await figureOf(page, "kwh").toBe("21.000");
    expect(await page.locator(":focus").getAttribute("aria-valuetext")).toContain("08:21 – 08:22: 21.000");
    await page.keyboard.press("Enter");
    await textOf(page.locator(".caption")).toBe("1 Mar 2026, 08:09 – 08:34");
    await page.keyboard.press("Escape");
    await figureOf(page, "kwh").toBe("33.000");
  });
});
