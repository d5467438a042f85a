import { revokeToken } from "@blindsum/keyholder";
import { expect, test } from "vitest";
import { startSystem } from "../support/system.js";

test("an aggregator without a link logs each new cause at once, and each once", async () => {
  const system = await startSystem();
  const causes = () =>
    system.log.lines
      .filter(({ level, message }) => level === "warn" && /^no link/.test(message))
      .map(({ code }) => code);
  await system.keyholder.close();
  await expect.poll(causes).toContain("unreachable");

  await revokeToken({ dir: system.keys, name: "aggregator.token" });
  await system.startKeyholder();
  await expect.poll(causes).toContain("bad_token");
  expect(causes()).toEqual([...new Set(causes())]);
});
