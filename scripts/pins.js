// npm ignores a lockfile inside a tarball or a git dependency, so the manifests that users install pin every library,
// the indirect ones too: npm then satisfies each library's ranges from those. The pins follow from pnpm-lock.yaml.
//   node scripts/pins.js            rewrites them, after a package's dependencies or the lockfile have changed
//   node scripts/pins.js --check    fails if they are out of date
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { lockfile, testedLibraries } from "./lockfile.js";
import { ROOT } from "./workspace.js";

const WORKSPACE = Object.keys(lockfile.importers).filter((folder) => folder.startsWith("packages/"));

/** The dashboard's libraries are inside its page, and the client's own list is made here, from core's and node's. */
const PRODUCTS = {
  "package.json": { from: WORKSPACE.filter((folder) => !/\/(dashboard|client)$/.test(folder)), without: [] },
  "packages/client/package.json": { from: ["packages/core", "packages/node"], without: ["@types/ws"] },
};

function pinsOf(product) {
  const pins = { dependencies: {}, optionalDependencies: {} };
  const libraries = testedLibraries(product.from, product.without).filter(({ isBinary }) => !isBinary);
  // A manifest can name one version of a library. The newest wins, and check-package watches the others.
  for (const [name, { version, isOptional }] of new Map(libraries.map((library) => [library.name, library]))) {
    pins[isOptional ? "optionalDependencies" : "dependencies"][name] = version;
  }
  return pins;
}

/** Two packages that used two versions of a library would be tested with both, and shipped with one. */
function disagreements() {
  const versions = new Map();
  for (const folder of WORKSPACE) {
    const { dependencies, optionalDependencies } = lockfile.importers[folder];
    for (const [name, { version }] of Object.entries({ ...dependencies, ...optionalDependencies })) {
      if (!version.startsWith("link:")) versions.set(name, new Set(versions.get(name)).add(version));
    }
  }
  return [...versions]
    .filter(([, found]) => found.size > 1)
    .map(([name]) => `the packages differ on ${name}'s version`);
}

/** An address in a lockfile would send everyone to the registry of whoever wrote it. */
function registryAddresses() {
  return ["pnpm-lock.yaml", "bench/package-lock.json"]
    .filter((file) => /(tarball|"resolved"): "?https?:/.test(readFileSync(join(ROOT, file), "utf8")))
    .map((file) => `${file} names a registry; remove the addresses of its packages`);
}

const faults = [...disagreements(), ...registryAddresses()];
const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
for (const [file, product] of Object.entries(PRODUCTS)) {
  const manifest = JSON.parse(readFileSync(join(ROOT, file), "utf8"));
  const pins = pinsOf(product);
  const shipped = { ...pins.dependencies, ...pins.optionalDependencies };
  const tools = Object.entries(manifest.devDependencies).map(([name, range]) => [name, shipped[name] ?? range]);
  const pinned = { ...manifest, version, ...pins, devDependencies: Object.fromEntries(tools) };
  if (isDeepStrictEqual(manifest, pinned)) continue;
  if (process.argv.includes("--check")) faults.push(`${file} does not pin the tested versions; run "pnpm pin"`);
  else writeFileSync(join(ROOT, file), `${JSON.stringify(pinned, null, 2)}\n`);
}
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
