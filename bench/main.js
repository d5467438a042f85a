// Bundles the benchmark into bench/dist/ and runs it, since Node 20 cannot run TypeScript by itself.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build, stop } from "esbuild";
import { workspacePlugin } from "../scripts/workspace.js";

const manifests = ["../package.json", "package.json"].map((path) =>
  JSON.parse(readFileSync(new URL(path, import.meta.url), "utf8")),
);
await build({
  absWorkingDir: fileURLToPath(new URL(".", import.meta.url)),
  // One for each kind of process, and the tests' PostgreSQL.
  entryPoints: [
    "run.ts",
    "run-section.ts",
    "live/fleet-process.ts",
    "live/plain-server.ts",
    "live/probe.ts",
    "stall/rogue-process.ts",
    "../test/support/postgres.ts",
  ],
  entryNames: "[name]",
  outdir: "dist",
  bundle: true,
  plugins: [workspacePlugin],
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  external: manifests.flatMap((each) => Object.keys({ ...each.dependencies, ...each.devDependencies })),
});
await stop();
await import("./dist/run.js");
