import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { launchProcess, ROOT } from "../../../test/support/command.js";

test("examples/energy-community.js prints what is expected", async () => {
  const result = await launchProcess(process.execPath, ["examples/energy-community.js"], { cwd: ROOT }).ended;
  const stdout = readFileSync(`${ROOT}examples/energy-community.expected.txt`, "utf8");
  expect(result).toMatchObject({ status: 0, stderr: "", stdout });
});
