// Finds files, dependencies and exports that nothing uses.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { ENTRIES, librariesOf, PACKAGES, ROOT } from "./scripts/workspace.js";

/** Programs that are started by their path, so nothing imports them. */
const PROGRAMS = {
  cli: ["src/main.ts", "src/local/child.ts"],
  dashboard: ["src/main.ts"],
  keyholder: ["src/worker.ts", "test/ledger-racer.ts"],
  prio3: ["assembly/index.ts"],
};
/** Loaded through createRequire. */
const REQUIRED = { node: ["fs-native-extensions", "proxy-from-env"] };

function workspaceOf({ folder, manifest }) {
  const name = basename(folder);
  const workspace = {
    entry: [...(PROGRAMS[name] ?? []), "test/**/*.{test,types}.ts"],
    project: ["**/*.{ts,js}"],
    // The client and the root list the libraries of the packages that they bundle, which scripts/layout.js checks.
    ignoreDependencies: name === "client" ? librariesOf(manifest) : (REQUIRED[name] ?? []),
    includeEntryExports: true,
  };
  return [`packages/${name}`, workspace];
}

export default {
  paths: Object.fromEntries([...ENTRIES].map(([name, file]) => [name, [file]])),
  // A type that describes an exported function is part of it.
  ignoreExportsUsedInFile: { interface: true, type: true },
  ignoreIssues: {
    // What users import, and what the WebAssembly module offers.
    "packages/{core,client,aggregator,keyholder,outputs}/src/index.ts": ["exports", "types"],
    "packages/*/assembly/**": ["exports"],
    // A test may use any package, and the system's programs.
    "**/test/**": ["unlisted", "binaries"],
    "bench/**": ["unlisted", "unresolved"],
  },
  workspaces: {
    ".": {
      entry: ["test/**/*.test.ts", "test/*/{main.ts,*.js}", "bench/**/*.{ts,js}", "!bench/{dist,node_modules}/**"],
      project: ["{bench,bin,scripts,test}/**/*.{ts,js}", "!test/formats/fixtures/**"],
      ignoreDependencies: [
        ...librariesOf(JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"))),
        // The build needs these at the root under npm.
        "assemblyscript",
        "uplot",
      ],
    },
    examples: { entry: ["*.js"] },
    ...Object.fromEntries(PACKAGES.map(workspaceOf)),
  },
};
