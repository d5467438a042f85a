import { defineConfig } from "vitest/config";
import { ENTRIES } from "./scripts/workspace.js";

const ALL = { include: ["packages/*/test/**/*.test.ts", "test/**/*.test.ts"] };

/** All the pure rules; then, end to end, one reading's privacy, the folders that releases wrote, and the README. */
const QUICK = {
  include: [
    "packages/{core/test,text/test,client/test/reduction}/**/*.test.ts",
    "test/**/{privacy,formats,readme}.test.ts",
  ],
  // Loading the source again for each file would take longer than most of them do.
  isolate: false,
};

export default defineConfig(({ mode }) => ({
  // A test may use any package, and reaches a package's internals by a relative path.
  resolve: { alias: [...ENTRIES].map(([name, replacement]) => ({ find: new RegExp(`^${name}$`), replacement })) },
  test: {
    ...(mode === "quick" ? QUICK : ALL),
    // Limits for a hung test, not for speed: many tests start real processes on a busy machine.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 25 } },
    // One more than a small machine has cores, since tests also wait for timers and disks.
    maxWorkers: 3,
  },
}));
