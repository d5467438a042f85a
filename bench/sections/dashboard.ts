// How soon the dashboard draws a year of rounds in Chromium, from a keyholder in a process of its own.
import assert from "node:assert/strict";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { findChromium, launchChromium } from "../../packages/dashboard/test/chromium.js";
import { startServer } from "../live/server.js";
import { goalUnder, stateGoals } from "../support/goals.js";
import { block, duration, table } from "../support/markdown.js";
import { onRelease, releasing, temporaryFolder } from "../support/resources.js";
import { settings, sized } from "../support/settings.js";
import { repeat } from "../support/timing.js";
import { seedYear, wattHoursOf, YEAR } from "../support/year-of-rounds.js";

const TITLE = "### The dashboard";
const TRIALS = sized(3, 1);
const TARGET_MS = 2000;

/** Runs in the page, before its own script: notes when each caption, and so its charts, has been painted. */
function notePaints(): void {
  const paints: Record<string, number> = {};
  Object.assign(window, { paints });
  addEventListener("click", ({ timeStamp }) => Object.assign(paints, { click: timeStamp }), true);
  new MutationObserver(() => {
    const caption = document.querySelector(".caption")?.textContent;
    if (!caption || !document.querySelector("canvas")) return;
    requestAnimationFrame(() => setTimeout(() => (paints[caption] ??= performance.now())));
  }).observe(document, { childList: true, subtree: true });
}

/** Milliseconds from the last click, or else from the start of the navigation, until this caption was painted. */
async function msUntil(page: Page, caption: RegExp): Promise<number> {
  const found = await page.waitForFunction(
    (pattern) => {
      const { paints } = window as unknown as { paints: Record<string, number> };
      const [, paintedAt] = Object.entries(paints).find(([text]) => pattern.test(text)) ?? [];
      return paintedAt && paintedAt - (paints.click ?? 0);
    },
    caption,
    { polling: 100 },
  );
  return Number(await found.jsonValue());
}

async function checkYear(page: Page): Promise<void> {
  let wattHours = 0;
  for (let window = 0; window < YEAR.windows; window++) {
    for (let group = 0; group < YEAR.groups; group++) wattHours += wattHoursOf(group, window);
  }
  const shown = await page.getByRole("region", { name: "energy" }).locator(".totals strong").first().innerText();
  assert.equal(shown.replace(/\D/g, ""), String(wattHours), "the page's total for the year is wrong");
}

export async function run() {
  if (!findChromium()) {
    return { figures: {}, markdown: block(TITLE, "Not measured: install Chromium, or set CHROMIUM_PATH.") };
  }
  const dir = join(temporaryFolder(), "keys");
  const { token } = await seedYear(dir);
  const browser = await launchChromium();
  onRelease(() => browser.close());

  /** Opens the page on a keyholder that has just started, and so has compiled and cached nothing. */
  const visit = async (choice: string) => {
    const command = [join(settings.checkout, "bin/blindsum.js"), "keyholder", "--dir", dir, "--port", "0"];
    const keyholder = await startServer("keyholder", command);
    const page = await browser.newPage({ viewport: { width: 1320, height: 950 } });
    onRelease(() => page.close());
    await page.addInitScript(notePaints);
    await page.goto(`${keyholder.url.replace("ws", "http")}/#token=${token}${choice}`);
    return { page, ms: await msUntil(page, /each point covers/) };
  };
  const browse = async () => {
    const { page, ms: firstChartMs } = await visit("");
    await page.getByRole("button", { name: "Month", exact: true }).click();
    const monthlyBarsMs = await msUntil(page, /^1 Jan 2025 – 31 Dec 2025 · by month$/);
    await checkYear(page);
    return { firstChartMs, monthlyBarsMs };
  };
  const openWholeYear = async () => {
    const { page, ms } = await visit("&range=all");
    await checkYear(page);
    return { wholeYearMs: ms };
  };
  const trial = async () => ({ ...(await releasing(browse)), ...(await releasing(openWholeYear)) });
  const figures = await repeat(trial, { trials: TRIALS, warmUps: 0 });

  const goals = [goalUnder("the dashboard's first chart", figures.firstChartMs, TARGET_MS, duration)];
  const markdown = block(
    TITLE,
    `A year of 15-minute rounds for ${YEAR.groups} groups, with a counter and a gauge. Each visit starts a new keyholder, and ` +
      `opens a new page in headless Chromium without a GPU. Medians of ${TRIALS}, until the charts are painted.`,
    table(
      ["step", "takes"],
      [
        [
          `open the page, which starts on ${sized("the last 30 days", "the whole year")}`,
          duration(figures.firstChartMs),
        ],
        ["then change to monthly bars of the whole year", duration(figures.monthlyBarsMs)],
        ["open a link to a line of the whole year", duration(figures.wholeYearMs)],
      ],
    ),
    stateGoals(goals),
  );
  return { figures, goals, markdown };
}
