import { report } from "@blindsum/client";
import { createInvite, pruneRounds } from "@blindsum/keyholder";
import { describe, expect, test } from "vitest";
import { blindsum } from "../../../test/support/command.js";
import { MINUTE, sendFromEach, startSystem, T0 } from "../../../test/support/system.js";
import { cardOf, downloadFrom, figureOf, PHONE, press, sidewaysScroll, textOf, useBrowser } from "./browser.js";
import { keyholderWith } from "./keyholder.js";
import { roundMaker } from "./rounds.js";

const open = useBrowser();
const HOUR = 3_600_000;
const STREET = { name: "street", interval: "12h", fields: { kwh: { type: "number", min: 0, max: 50 } } };
const THREE = Array(3).fill({ kwh: 1 });

/** Windows are halves of a day, counted from the start of March 2026. */
const startOf = (window) => Date.UTC(2026, 2, 1) + window * 12 * HOUR;
const upTo = (length) => [...Array(length).keys()];
const footerOf = (page) => textOf(cardOf(page, "kwh").locator(".totals"));
const remarksOf = (page) => textOf(cardOf(page, "kwh").locator(".remarks"));

/** Three groups for twenty days, of which the last is silent from the 13th. */
function oneSilent(groups = ["east", "north", "south"]) {
  const make = roundMaker(STREET);
  const rounds = upTo(40).flatMap((window) =>
    groups.slice(0, window < 24 ? 3 : 2).map((group) => make(startOf(window), THREE, { group })),
  );
  return keyholderWith(STREET, rounds);
}

describe("a figure says what it lacks", () => {
  test("a group that is silent, in a range that holds none of its rounds too", async () => {
    const page = await open(await oneSilent(), { choice: "&every=1d" });
    for (const [range, from] of [
      ["30d", "1 Mar"],
      ["7d", "14 Mar"],
    ]) {
      await press(page, range);
      await textOf(page.locator(".caption")).toBe(`${from} 2026 – 20 Mar 2026 · by day`);
      await textOf(cardOf(page, "kwh").locator(".when")).toMatch(/^Fri 20 Mar 2026\s+incomplete$/);
      await remarksOf(page).toBe("2 of 3 groups");
    }
    await footerOf(page).toMatch(/84 .*incomplete 2 of 3 groups\nRunning\n312 .*a group missing in 16 windows$/);
    const [header, row] = (await downloadFrom(page, "This view")).text.split("\n").map((line) => line.split(","));
    expect(["groups", "expectedGroups"].map((name) => row[header.indexOf(name)])).toEqual(["2", "3"]);
  });

  test("whole days in the range, and suspect or withheld rounds before it", async () => {
    const make = roundMaker(STREET);
    const rounds = [
      make(startOf(0), THREE, { suspect: true, reason: "range" }),
      make(startOf(1), Array(3).fill({})),
      ...[2, 3, 20, 21, 26, 27].map((window) => make(startOf(window), THREE)),
    ];
    const page = await open(await keyholderWith(STREET, rounds), { choice: "&every=1d&range=4d" });
    await footerOf(page).toMatch(
      /^This range\n12 .*incomplete 4 of 8 windows\nRunning\n18 .*8 of 28 windows, 1 suspect round, withheld in 1 round$/,
    );
    await textOf(cardOf(page, "Devices").locator(".totals")).toContain("12 readings incomplete 4 of 8 windows");
  });

  test("that pruned rounds are in Running, and cannot be checked", async () => {
    const make = roundMaker(STREET);
    const system = await keyholderWith(
      STREET,
      upTo(6).map((window) => make(startOf(window), THREE)),
    );
    await pruneRounds({ dir: system.keys, before: startOf(2) });
    await footerOf(await open(system)).toMatch(
      /^This range\n12 sum, mean 1\nRunning\n18 .*whose gaps are not known\)$/,
    );
  });

  test("the readings of a pooled round across midnight, on both days and in a range that cuts it", async () => {
    const make = roundMaker(STREET);
    const pooled = { pooled: true, to: new Date(startOf(5)).toISOString() };
    const rounds = [...upTo(6).map((window) => make(startOf(window), THREE)), make(startOf(3), THREE, pooled)];
    const page = await open(await keyholderWith(STREET, rounds), { choice: "&every=1d" });
    const lack = "1 pooled round across its edge";
    await footerOf(page).toBe("This range\n21 sum, mean 1\nRunning\n21 sum, mean 1");
    for (const [key, day, remarks] of [
      ["Home", "Sun 1", ""],
      ["ArrowRight", "Mon 2", lack],
      ["ArrowRight", "Tue 3", lack],
    ]) {
      await cardOf(page, "kwh").getByRole("slider").press(key);
      await textOf(cardOf(page, "kwh").locator(".when")).toContain(day);
      await remarksOf(page).toBe(remarks);
    }
    await page.goto(`${page.url()}&range=1d`);
    await footerOf(page).toContain(`This range\n6 sum, mean 1 incomplete ${lack}\n`);
  });

  test("in words that a phone shows whole, beside whole dates and names", async () => {
    const groups = ["east", "north", "south"].map((side) => `Residents' association of the old harbour, ${side}`);
    const page = await open(await oneSilent(groups), { ...PHONE, choice: "&every=1mo" });
    const cutShort = () =>
      page
        .locator("main :is(.when, .when *, .detail, .remarks, .chip *, .options *, th, th *, td)")
        .filter({ visible: true })
        .evaluateAll((all) => all.filter((one) => one.scrollWidth > one.clientWidth + 1).map((one) => one.textContent));
    await remarksOf(page).toBe("40 of 62 windows, a group missing in 16 windows");
    expect(await cutShort()).toEqual([]);

    await press(page, "All groups");
    for (const name of groups.slice(1)) await page.getByRole("checkbox", { name }).tap();
    await textOf(cardOf(page, "kwh").locator("tbody").locator("th, td")).toBe(
      ["1", groups[1], "120*", "120*", "2", groups[2], "72*", "72*"].join("\n"),
    );
    await remarksOf(page).toMatch(/group 1: 40 of 62 windows.*group 2: 24 of 62 windows/s);
    expect(await cutShort()).toEqual([]);
    await sidewaysScroll(page).toBe(0);
  });
});

test("a group too small to publish is missed, unless it was not asked for", async () => {
  const system = await startSystem();
  for (const [group, count] of [
    ["large", 3],
    ["small", 2],
  ]) {
    const invite = await createInvite({ dir: system.keys, group, devices: 3 });
    await sendFromEach(await system.devices(count, { invite }), { kwh: 1 });
  }
  await system.settle();
  await remarksOf(await open(system)).toBe("1 of 2 groups");
  const options = { url: system.keyholder.url, token: system.tokens.subscriber, every: "all" };
  expect(await report(options)).toMatchObject([{ groups: 1, expectedGroups: 2 }]);
  expect(await report({ ...options, group: "large" })).toMatchObject([{ groups: 1, expectedGroups: 1 }]);

  // Devices without a group count as one more.
  await system.device();
  const flags = ["--keyholder", options.url, "--token-file", system.files.subscriberToken, "--every", "all"];
  expect((await blindsum(["report", ...flags, "--format", "table"])).stdout).toContain("1 of 3 groups");
});

test("Devices is never more than there are, with late and pooled rounds", async () => {
  const system = await startSystem();
  const devices = await system.devices(3);
  for (const minute of [0, 0, 1]) {
    await sendFromEach(devices, { kwh: 1 }, T0 + minute * MINUTE);
    await system.settle();
  }
  for (const [index, device] of devices.entries()) await sendFromEach([device], { kwh: 1 }, T0 + (index + 2) * MINUTE);
  await system.settle();
  const page = await open(system);
  const card = cardOf(page, "Devices");
  await textOf(card.locator(".totals")).toMatch(/12 readings.*Per window\nat least 3$/s);
  await card.getByRole("slider").press("Home");
  await figureOf(page, "Devices").toBe("at least 3");
  await press(page, "Hour");
  await textOf(card.locator(".totals")).toMatch(/Per window\nat least 3 on average$/);
});
