// A build of the release that `roundVsReleased` and `runVsReleased` compare with.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { ROOT } from "./paths.js";
import { temporaryFolder } from "./resources.js";

export const RELEASED = "1ce2f58";

/** The folder that BLINDSUM_RELEASED names, or else one built from git's history, which lasts as long as the section. */
export function releasedCheckout(): string {
  const given = process.env.BLINDSUM_RELEASED;
  if (given) {
    if (existsSync(join(given, "dist/cli.js"))) return resolve(given);
    throw new Error(`BLINDSUM_RELEASED is ${given}, which has no dist/cli.js; build it, or unset the variable`);
  }
  console.error(`bench: building ${RELEASED}; to skip this, name a built checkout of it in BLINDSUM_RELEASED`);
  const folder = temporaryFolder();
  const run = (cwd: string, program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd, stdio: ["ignore", "ignore", "inherit"] });
  run(ROOT, "git", "archive", "--output", join(folder, "source.tar"), RELEASED);
  run(folder, "tar", "-xf", "source.tar");
  run(folder, "npx", "-y", "pnpm@10", "install", "--frozen-lockfile", "--ignore-scripts");
  run(folder, process.execPath, "scripts/build.js");
  return folder;
}
