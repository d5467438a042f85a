import { createInterface } from "node:readline/promises";
import { BlindsumError } from "@blindsum/core/errors";
import { printable } from "./terminal.js";

/** Asks before a step that cannot be undone. A script has nobody to ask, and goes ahead. */
export async function confirm(question: string, { yes }: { yes?: boolean }): Promise<void> {
  if (yes || !process.stdin.isTTY) return;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const ended = new Promise<string>((resolve) => terminal.once("close", () => resolve("")));
  const asked = terminal.question(`${printable(question)} [y/N] `).catch(() => "");
  const answer = await Promise.race([asked, ended]).finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new BlindsumError("interrupted", "nothing was changed");
}
