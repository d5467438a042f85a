import { describe, expect, test } from "vitest";
import { cardOf, downloadFrom, figureOf, pixelsIn, press, sidewaysScroll, textOf, useBrowser } from "./browser.js";
import { addGroups, keyholderWith } from "./keyholder.js";
import { roundMaker } from "./rounds.js";

const open = useBrowser();
const HOUR = 3_600_000;
const HOSTILE = `<img src=x onerror="document.title='owned'">&group=north#\u202e${"W".repeat(40)}`;
const STREET = {
  name: "street",
  interval: "1h",
  fields: { energy: { type: "number", min: 0, max: 50 }, mode: { type: "category", values: ["idle", "busy"] } },
};

/** From Berlin's midnight before 28 March 2026, for five and a half days. Summer time starts on the second. */
function feeders(useOfDevice = { north: 1, south: 2 }) {
  const make = roundMaker(STREET);
  const rounds = [...Array(131).keys()].flatMap((hour) =>
    Object.entries(useOfDevice).map(([group, energy]) => {
      const reading = { energy, mode: group === "north" ? "busy" : "idle" };
      return make(Date.UTC(2026, 2, 27, 23) + hour * HOUR, Array(3).fill(reading), { group });
    }),
  );
  return keyholderWith(STREET, rounds);
}

describe("groups", () => {
  test("are found among a thousand, shown alone or compared, and kept over a reload", async () => {
    const system = await feeders({ north: 1, south: 2, [HOSTILE]: 4 });
    await addGroups(
      system.keys,
      [...Array(997).keys()].map((number) => `flat ${number}`),
    );
    const page = await open(system, { viewport: { width: 320, height: 640 } });
    await figureOf(page, "energy").toBe("21");
    await press(page, "All groups");
    await textOf(page.locator(".popup")).toMatch(/flat 9\s.*flat 10\s.*950 more/s);
    await sidewaysScroll(page).toBe(0);
    await page.keyboard.type("SOU\n");
    await page.keyboard.press("Escape");
    await figureOf(page, "energy").toBe("6");
    await textOf(page.getByLabel("Latest rounds")).not.toContain("north");
    await press(page, "1d");
    await textOf(cardOf(page, "energy").locator(".totals")).toMatch(/This range\s+144.*Running\s+786/s);

    await press(page, "1 group");
    await page.getByLabel("Find a group").fill("img");
    for (const key of ["ArrowDown", "Space", "Escape"]) await page.keyboard.press(key);
    expect(await page.locator(":focus").textContent()).toBe("2 groups");
    await page.reload();
    const shown = HOSTILE.replace("\u202e", "\\u202e");
    const compared = cardOf(page, "energy").locator("tbody").locator("th, td");
    await textOf(compared).toBe(["1", "south", "6", "144", "2", shown, "12", "288"].join("\n"));
    await pixelsIn(page, "energy", "second").toBeGreaterThan(0);
    await figureOf(page, `mode · ${shown}`).toBe("idle");
    expect(await page.locator("img").count()).toBe(0);
    await sidewaysScroll(page).toBe(0);

    await press(page, `Remove ${shown}`);
    await figureOf(page, "energy").toBe("6");
    await page.goto(`${page.url()}&group=west`);
    await textOf(page.locator("#stream .panel")).toMatch(/no group "west"/);
  });

  test("that were chosen earlier never show in place of the later choice", async () => {
    const system = await feeders();
    const page = await open(system);
    await figureOf(page, "energy").toBe("9");
    // A browser that has the answer already cannot abort it, so the page must not count on that.
    await page.evaluate(() => {
      const realFetch = fetch;
      const gate = new Promise((resolve) => Object.assign(window, { release: resolve, answers: [] }));
      window.fetch = (url, options) => {
        if (String(url.searchParams.getAll("group")) !== "north") return realFetch(url, options);
        const answer = realFetch(url, { ...options, signal: null }).then((response) => response.json());
        window.answers.push(answer);
        return Promise.resolve({ ok: true, json: () => gate.then(() => answer) });
      };
    });
    await press(page, "All groups");
    await page.getByRole("checkbox", { name: "north" }).check();
    await page.locator(".shown[aria-busy]").waitFor();
    await page.getByRole("checkbox", { name: "south" }).check();
    await page.getByRole("checkbox", { name: "north" }).uncheck();
    await figureOf(page, "energy").toBe("6");
    const released = await page.evaluate(async () => {
      window.release();
      const answers = await Promise.all(window.answers);
      await new Promise(requestAnimationFrame);
      return answers.length;
    });
    expect(released).toBeGreaterThan(0);
    expect(await cardOf(page, "energy").locator(".figure").textContent()).toBe("6");
  });
});

test("bars follow the zone's days and months, look incomplete where they are, and say why a zone is refused", async () => {
  const page = await open(await feeders());
  const card = cardOf(page, "energy");
  await page.getByLabel("Time zone").selectOption("Europe/Berlin");
  await press(page, "Day");
  await textOf(page.locator(".caption")).toBe("28 Mar 2026 – 2 Apr 2026 · by day");
  await textOf(card).toMatch(/\n108\n.*Thu 2 Apr 2026\s+incomplete.*Sum in each day\s+12 of 24 windows/s);
  for (const key of ["Home", "ArrowRight"]) await card.getByRole("slider").press(key);
  await textOf(card.locator(".figure, .when")).toBe("207\nSun 29 Mar 2026");
  await textOf(page.locator(".marks")).toContain("incomplete 1 period");
  await pixelsIn(page, "energy", "accent").toBeGreaterThan(10_000);

  await press(page, "Month");
  await press(page, "Full width: energy");
  await page.reload();
  await textOf(card.locator(".figure, .when, .remarks")).toMatch(/^324\nApr 2026\s+incomplete\s+36 of 720 windows$/);
  await textOf(page.locator(".marks")).toContain("incomplete 2 periods");
  const widthOf = async (locator) => (await locator.boundingBox()).width;
  expect(await widthOf(card)).toBe(await widthOf(page.locator(".cards")));
  expect(await widthOf(card.locator("canvas"))).toBeGreaterThan(1100);
  const { name, text } = await downloadFrom(page, "This view");
  expect([name, text.trim().split("\n").length]).toEqual(["street-1mo.csv", 3]);
  expect(text).toMatch(/2026-02-28T23:00.*,855[,\r\n]/);

  await page.getByLabel("Time zone").selectOption("Australia/Darwin");
  await textOf(page.locator("#stream .panel")).toMatch(/No months in Australia\/Darwin.*middle of a 1h window/s);
  await figureOf(page, "energy").toBe("");
  await press(page, "Line");
  await figureOf(page, "energy").toBe("9");
});

test("a zone or a period in the address that is not known gets a line, until another is chosen", async () => {
  const page = await open(await feeders());
  for (const [fragment, line] of [
    ["every=fortnight", /no known period.*Choose one/],
    ["every=1d&zone=Mars", /no known time zone, so this is UTC/],
  ]) {
    await page.goto(`${page.url().split("#")[0]}#${fragment}`);
    await textOf(page.locator("#notice")).toMatch(line);
  }
  await page.getByLabel("Time zone").selectOption("Europe/Berlin");
  await expect.poll(() => page.locator("#notice").isHidden()).toBe(true);
});

test("the address holds each card's setting and the range, so that a colleague sees the same", async () => {
  const stream = { ...STREET, fields: { ...STREET.fields, doors: { type: "bits", width: 100 } } };
  const reading = { energy: 2, doors: "1".repeat(100) };
  const system = await keyholderWith(stream, [roundMaker(stream)(0, Array(3).fill(reading))]);
  const page = await open(system);
  await press(page, "Mean");
  await page.getByLabel("Show doors from bit").fill("40");
  await figureOf(page, "energy").toBe("2");
  const colleague = await open(system, { choice: `&${new URL(page.url()).hash.slice(1)}` });
  await figureOf(colleague, "energy").toBe("2");
  expect(await colleague.getByLabel("Show doors from bit").inputValue()).toBe("40");
  expect(page.url()).toContain("range=all");

  await colleague.goto(`${colleague.url().split("#")[0]}#stream=street`);
  await figureOf(colleague, "energy").toBe("6");
  expect(await colleague.getByLabel("Show doors from bit").inputValue()).toBe("");
});

test("a line's download is in the chosen zone", async () => {
  const page = await open(await feeders(), { choice: "&zone=Europe/Berlin" });
  expect((await downloadFrom(page, "This view")).text).toContain(",2026-03-28T00:00:00+01:00,");
});

test("Day opens the month that is shown, and then moves by months", async () => {
  const make = roundMaker(STREET);
  const rounds = [0, 5].map((month) => make(Date.UTC(2026, month, 9), Array(3).fill({ energy: 1 })));
  const choice = "&every=1mo&zone=Europe/Berlin&range=30d&to=2026-03-31T22:00:00Z";
  const page = await open(await keyholderWith(STREET, rounds), { choice });
  const caption = textOf(page.locator(".caption"));
  await caption.toBe("1 Mar 2026 – 31 Mar 2026 · by month");
  await press(page, "Day");
  await caption.toBe("1 Mar 2026 – 31 Mar 2026 · by day");
  await press(page, "Earlier");
  await page.reload();
  await caption.toBe("1 Feb 2026 – 28 Feb 2026 · by day");
  await press(page, "Hour");
  await caption.toBe("26 Feb 2026 – 28 Feb 2026 · by hour");
});

test("a notice goes at the next choice, or when it is dismissed", async () => {
  const page = await open(await feeders(), { choice: "&stream=gone" });
  const notice = textOf(page.getByRole("alert"));
  await notice.toContain('no stream named "gone"');
  await press(page, "Day");
  await notice.toBe("");
  await page.goto(`${page.url().split("#")[0]}#stream=lost`);
  await notice.toContain('no stream named "lost"');
  await press(page, "Dismiss");
  await notice.toBe("");
});

test("days that would cut a window name the remedy, a shorter interval", async () => {
  const daily = { ...STREET, interval: "1d" };
  const system = await keyholderWith(daily, [roundMaker(daily)(0, Array(3).fill({ energy: 1 }))]);
  const page = await open(system, { choice: "&every=1d&zone=Europe/Berlin" });
  await textOf(page.locator("#stream .panel")).toMatch(/No days in Europe\/Berlin.*a shorter interval, such as 1h/s);
});
