import { addStream, addToken, revokeToken } from "@blindsum/keyholder";
import { generate } from "selfsigned";
import { describe, expect, test } from "vitest";
import { MINUTE, STREAM, sendFromEach, startSystem, T0 } from "../../../test/support/system.js";
import { addressOf, downloadFrom, figureOf, press, textOf, useBrowser } from "./browser.js";
import { keyholderWith, proxyTo } from "./keyholder.js";
import { roundMaker, storeRounds } from "./rounds.js";

const open = useBrowser();
const thrice = (values) => [values, values, values];
const oneRound = (options) => keyholderWith(STREAM, [roundMaker(STREAM)(T0, thrice({ kwh: 2 }))], options);

describe("signing in", () => {
  test("refuses a wrong token, takes the right one, and forgets it on signing out", async () => {
    const system = await oneRound();
    const page = await open(system, { signedIn: false });
    await page.keyboard.type(`${system.tokens.aggregator}\n`);
    await textOf(page.getByRole("alert")).toContain("refused that token");
    await page.keyboard.type(` ${system.tokens.subscriber} \n`);
    await figureOf(page, "kwh").toBe("6.000");
    await textOf(page.getByRole("alert")).toBe("");

    await press(page, "Sign out");
    await figureOf(page, "kwh").toBe("");
    await page.reload();
    await textOf(page.locator("h1")).toBe("Sign in");
  });

  test("sends a member to the operator for a token, and not to the operator's own file", async () => {
    const page = await open(await oneRound(), { signedIn: false });
    await page.keyboard.type("wrong\n");
    await textOf(page.locator("main")).toMatch(/refused that token.*operator.*Sign in.*operator/s);
    expect(await page.locator("main").innerText()).not.toContain("subscriber.token");
  });

  test("takes a link's token out of the address and the tab's history, and survives a reload", async () => {
    const system = await oneRound();
    const page = await open(system);
    await figureOf(page, "kwh").toBe("6.000");
    const visited = await page.evaluate(() => navigation.entries().map(({ url }) => url));
    expect([page.url(), ...visited]).toEqual([addressOf(system), addressOf(system)]);
    await page.reload();
    await figureOf(page, "kwh").toBe("6.000");

    await page.goto(`${addressOf(system)}#token=stale`);
    await textOf(page.getByRole("alert")).toContain("refused that token");
    expect(page.url()).toBe(addressOf(system));
  });

  test("with a token for one stream shows no other, and ends when the token is revoked", async () => {
    const system = await oneRound();
    const other = { ...STREAM, name: "another" };
    await addStream({ dir: system.keys, stream: other });
    await storeRounds(system.keys, other, [roundMaker(other)(T0, thrice({ kwh: 7 }))]);
    const subscriber = await addToken({ dir: system.keys, name: "tenant", stream: STREAM.name });
    const page = await open({ ...system, tokens: { subscriber } }, { choice: "&stream=another" });
    await figureOf(page, "kwh").toBe("6.000");
    await textOf(page.getByRole("alert")).toContain('no stream named "another"');
    expect(await page.locator("#streams option").allTextContents()).toEqual([STREAM.name]);

    await revokeToken({ dir: system.keys, name: "tenant" });
    await textOf(page.getByRole("alert")).toContain("your token was revoked");
    expect(await page.locator(".card").count()).toBe(0);
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  });

  test("works over TLS", async () => {
    const { cert, private: key } = await generate(undefined, { keyType: "ec" });
    const page = await open(await oneRound({ tls: { cert, key } }), { ignoreHTTPSErrors: true });
    await figureOf(page, "kwh").toBe("6.000");
    expect(page.url()).toMatch(/^https:/);
  });
});

describe("the paper's scheme", () => {
  const PAPER = {
    name: "study",
    interval: "1m",
    scheme: "paper",
    code: "hamming-3",
    fields: { x: { type: "bits", width: 4 } },
  };
  const rounds = [roundMaker(PAPER)(T0, thrice({ x: "0110" }))];

  test("is shown only after the user agrees, and stays marked", async () => {
    const page = await open(await keyholderWith(PAPER, rounds, { insecure: true }));
    await textOf(page.locator("main")).toContain("recover each device's reading from its ciphertext");
    await figureOf(page, "x").toBe("");
    await press(page, "I understand, show it");
    await figureOf(page, "x").toBe("0110");
    await textOf(page.locator(".danger")).toContain("This stream hides nothing");
    expect((await downloadFrom(page, "Every round")).text).toContain("b0110");
  });

  test("is left out where the keyholder lacks --insecure, and the other streams show", async () => {
    const system = await oneRound();
    await addStream({ dir: system.keys, stream: PAPER, insecure: true });
    const page = await open(system);
    await textOf(page.getByRole("heading", { level: 1 })).toBe(STREAM.name);
  });
});

describe("the link", () => {
  test("comes back after the keyholder restarts, and counts no round twice", async () => {
    const system = await startSystem();
    const devices = await system.devices(3);
    await sendFromEach(devices, { kwh: 1 });
    await system.settle();
    const page = await open(system);
    await figureOf(page, "kwh").toBe("3.000");

    await system.keyholder.close();
    await textOf(page.getByRole("status")).toBe("Reconnecting…");
    await textOf(page.getByRole("alert")).toContain("may be out of date");
    await system.startKeyholder();
    await sendFromEach(devices, { kwh: 2 }, T0 + MINUTE);
    await system.settle();
    await textOf(page.locator(".totals")).toMatch(/This range\s+9\.000/);
    await textOf(page.getByRole("status")).toBe("Live");
    await textOf(page.getByRole("alert")).toBe("");
  });

  test("is replaced when it goes silent, and is sent no old round", async () => {
    const make = roundMaker(STREAM);
    const system = await keyholderWith(STREAM, [make(T0, thrice({ kwh: 1 }))]);
    const proxy = await proxyTo(system);
    const messages = [];
    const before = (page) => {
      page.on("websocket", (socket) =>
        socket.on("framereceived", ({ payload }) => messages.push(JSON.parse(payload).type)),
      );
      return page.clock.install();
    };
    const page = await open(system, { address: `${proxy.address}/`, before });
    await textOf(page.getByRole("status")).toBe("Live");
    await figureOf(page, "kwh").toBe("3.000");
    proxy.goSilent();
    await storeRounds(system.keys, STREAM, [make(T0 + MINUTE, thrice({ kwh: 5 }))]);
    await page.clock.fastForward(31_000);
    await figureOf(page, "kwh").toBe("15.000");
    await expect.poll(() => messages).toEqual(["stream", "current", "stream", "current"]);
  });

  test("starts afresh on a changed history, and asks again for a token that is no longer good", async () => {
    const system = await oneRound();
    const restored = await keyholderWith(STREAM, [roundMaker(STREAM)(T0 + MINUTE, thrice({ kwh: 4 }))], {}, system);
    const proxy = await proxyTo(system);
    const page = await open(system, { address: proxy.address });
    await figureOf(page, "kwh").toBe("6.000");

    proxy.system = restored;
    proxy.cut();
    await textOf(page.locator(".totals")).toMatch(/This range\s+12\.000/);
    await textOf(page.getByRole("alert")).toContain("history has changed");

    proxy.system = await oneRound();
    proxy.cut();
    await textOf(page.locator("h1")).toBe("Sign in");
  });
});

describe("the CSV", () => {
  test("is the keyholder's own, also under a proxy's prefix; a failure is reported", async () => {
    const system = await oneRound();
    const page = await open(system, { address: (await proxyTo(system)).address });
    const headers = { Authorization: `Bearer ${system.tokens.subscriber}` };
    const text = await (await fetch(`${addressOf(system)}totals?format=csv`, { headers })).text();
    expect(text).toContain("meters,1,");
    expect(await downloadFrom(page, "Every round")).toEqual({ name: "meters.csv", text });

    await page.route("**/totals?*", (route) => route.fulfill({ status: 502 }));
    await press(page, "Every round");
    await textOf(page.getByRole("alert")).toBe("The download failed: the keyholder answered with status 502.");
  });
});
