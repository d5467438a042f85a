// Holds every package's manifest and source to the rules in layout.js.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { faultsOfLockfile, faultsOfManifest, faultsOfProduct, faultsOfSource } from "./layout.js";
import { PACKAGES, ROOT } from "./workspace.js";

const read = (path) => readFileSync(join(ROOT, path), "utf8");

// Each scheme has a folder of its name.
const schemes = readdirSync(join(ROOT, "packages/core/src/scheme"), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);

const fieldTypes = /FIELD_TYPES.* = \{([^}]*)\}/
  .exec(read("packages/core/src/stream/fields/index.ts"))[1]
  .match(/\w+/g);

const faults = PACKAGES.flatMap(({ folder, manifest }) => {
  const name = basename(folder);
  const sources = readdirSync(join(folder, "src"), { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => `packages/${name}/src/${file.replaceAll("\\", "/")}`);
  return [
    ...faultsOfManifest(name, manifest),
    ...sources.flatMap((path) => faultsOfSource(path, read(path), schemes, fieldTypes)),
  ];
});

const root = JSON.parse(read("package.json"));
const manifests = Object.fromEntries(PACKAGES.map(({ folder, manifest }) => [basename(folder), manifest]));
// The dashboard's libraries are inside its page.
const { dashboard: _, client, ...bundled } = manifests;
faults.push(
  ...faultsOfProduct(root, Object.values(bundled)),
  ...faultsOfProduct(client, [manifests.core, manifests.node]),
  ...(client.version === root.version ? [] : [`${client.name} must have the root's version, ${root.version}`]),
  ...["pnpm-lock.yaml", "bench/package-lock.json"].flatMap((path) => faultsOfLockfile(path, read(path))),
);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
