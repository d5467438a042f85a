// How soon the dashboard draws a year of rounds in Chromium, from a keyholder in a process of its own.
import assert from "node:assert/strict";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { findChromium, launchChromium } from "../../packages/dashboard/test/chromium.js";
import { startServer } from "../live/server.js";
import { goalUnder, stateGoals } from "../support/goals.js";
import { block, bytes, duration, table } from "../support/markdown.js";
import { onRelease, releasing, temporaryFolder } from "../support/resources.js";
import { settings, sized } from "../support/settings.js";
import { repeat } from "../support/timing.js";
import { seedYear } from "../support/year-of-rounds.js";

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

export async function run() {
  if (!findChromium()) {
    return { figures: {}, markdown: block(TITLE, "Not measured: install Chromium, or set CHROMIUM_PATH.") };
  }
  const dir = join(temporaryFolder(), "keys");
  const { token } = await seedYear(dir);
  const browser = await launchChromium();
  onRelease(() => browser.close());

  const visit = async () => {
    const command = [join(settings.checkout, "bin/blindsum.js"), "keyholder", "--dir", dir, "--port", "0"];
    const keyholder = await startServer("keyholder", command);
    const page = await browser.newPage({ viewport: { width: 1320, height: 950 } });
    onRelease(() => page.close());
    await page.addInitScript(notePaints);
    const afterPressing = async (name: string, caption: RegExp) => {
      await page.getByRole("button", { name, exact: true }).click();
      return msUntil(page, caption);
    };

    await page.goto(`${keyholder.url.replace("ws", "http")}/#token=${token}`);
    const firstChartMs = await msUntil(page, /each point covers/);
    const sizeOfAll = () =>
      performance
        .getEntries()
        .reduce((all, entry) => all + ((entry as PerformanceResourceTiming).transferSize ?? 0), 0);
    const firstChartBytes = await page.evaluate(sizeOfAll);
    const totals = page.getByRole("region", { name: "energy" }).locator(".totals strong");
    const [asLine] = await totals.allTextContents();
    const monthlyBarsMs = await afterPressing("Month", /^1 Jan 2025 – 31 Dec 2025 · by month$/);
    assert.deepEqual(await totals.allTextContents(), [asLine, asLine], "line, bars and running differ for the year");
    const dailyBarsMs = await afterPressing("Day", /by day$/);
    return { firstChartMs, firstChartBytes, monthlyBarsMs, dailyBarsMs };
  };
  const figures = await repeat(() => releasing(visit), { trials: TRIALS, warmUps: 0 });

  const goals = [goalUnder("the dashboard's first chart", figures.firstChartMs, TARGET_MS, duration)];
  const markdown = block(
    TITLE,
    "A year of 15-minute rounds for 20 groups, with a counter and a gauge. Each trial starts a new keyholder, and " +
      `opens a new page in headless Chromium without a GPU. Medians of ${TRIALS}, until the charts are painted.`,
    table(
      ["step", "takes"],
      [
        ["open the page on the whole year", `${duration(figures.firstChartMs)}, ${bytes(figures.firstChartBytes)}`],
        ["change to monthly bars of the year", duration(figures.monthlyBarsMs)],
        ["change to daily bars of 30 days", duration(figures.dailyBarsMs)],
      ],
    ),
    stateGoals(goals),
  );
  return { figures, goals, markdown };
}
