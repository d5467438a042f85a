import { readFileSync } from "node:fs";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from "vitest";
import { findChromium, launchChromium } from "./chromium.js";

const NO_BROWSER = "no Chromium: install it, or set CHROMIUM_PATH";

/**
 * Starts Chromium for a file's tests, and returns the function that opens a page.
 * Each test then also fails on a script error, a breach of the policy, or a request that should not be made.
 */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    if (findChromium()) browser = await launchChromium();
    else if (process.env.REQUIRE_BROWSER === "1") throw new Error(`REQUIRE_BROWSER is set, but there is ${NO_BROWSER}`);
    // Not through the console, whose output a reporter may hide.
    else process.stderr.write(`\nSkipping the dashboard's browser tests: ${NO_BROWSER}\n`);
  });
  beforeEach(({ skip }) => skip(!browser, NO_BROWSER));
  afterAll(() => browser?.close());

  return async function open(
    system,
    { address = addressOf(system), signedIn = true, choice = "", before, ...options } = {},
  ) {
    const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, ...options });
    context.setDefaultTimeout(60_000);
    const page = await context.newPage();
    const faults = [];
    const check = (url) => {
      const foreign = new URL(url.replace(/^blob:/, "")).host !== new URL(address).host;
      if (foreign || url.split("#")[0].includes(system.tokens.subscriber)) faults.push(`requested ${url}`);
    };
    context.on("request", (request) => check(request.url()));
    page.on("websocket", (socket) => check(socket.url()));
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("console", (line) => /Content.Security.Policy|Trusted/i.test(line.text()) && faults.push(line.text()));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await before?.(page);
    await page.goto(signedIn ? `${address}#token=${system.tokens.subscriber}${choice}` : address);
    return Object.assign(page, { faults });
  };
}

export function addressOf(system) {
  return `${system.keyholder.url.replace("ws", "http")}/`;
}

/** Asserts on the visible text of whatever matches, until it holds. */
export function textOf(locator) {
  return expect.poll(async () => (await locator.filter({ visible: true }).allInnerTexts()).join("\n"));
}

export function cardOf(page, name) {
  return page.getByRole("region", { name, exact: true });
}

export function figureOf(page, name) {
  return textOf(cardOf(page, name).locator(".figure"));
}

export function press(page, name) {
  return page.getByRole("button", { name, exact: true }).click();
}

export async function downloadFrom(page, name) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, name)]);
  return { name: download.suggestedFilename(), text: readFileSync(await download.path(), "utf8") };
}

export function sidewaysScroll(page) {
  return expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth - innerWidth));
}

/** How many pixels of a card's chart have exactly one of the style sheet's colours. */
export function pixelsIn(page, name, colour) {
  const count = (canvas, property) => {
    const wanted = Number.parseInt(getComputedStyle(canvas).getPropertyValue(property).slice(1), 16);
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const pixels = new DataView(data.buffer);
    let found = 0;
    for (let at = 0; at < data.length; at += 4) found += Number(pixels.getUint32(at) >>> 8 === wanted);
    return found;
  };
  return expect.poll(() => cardOf(page, name).locator("canvas").evaluate(count, `--${colour}`));
}

export const PHONE = { viewport: { width: 320, height: 640 }, hasTouch: true };
