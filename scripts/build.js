// Builds dist/. It needs only the root manifest's packages, so npm can run it when installing from a git URL.
//   --types    removes what earlier builds left and adds the type declarations, for a release
//   --client   builds packages/client/dist/ instead, which is all of @blindsum/client
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, relative } from "node:path";
import { build } from "esbuild";
import loadWabt from "wabt";
import { buildDashboard } from "./build-dashboard.js";
import { buildKernels } from "./build-kernels.js";
import { ENTRIES, librariesOf, ROOT, workspacePlugin } from "./workspace.js";

process.chdir(ROOT);

const ENTRY_POINTS = {
  core: "packages/core/src/index.ts",
  client: "packages/client/src/index.ts",
  aggregator: "packages/aggregator/src/index.ts",
  keyholder: "packages/keyholder/src/index.ts",
  outputs: "packages/outputs/src/index.ts",
  worker: "packages/keyholder/src/worker.ts",
  cli: "packages/cli/src/main.ts",
  child: "packages/cli/src/local/child.ts",
};

/** Replaces a file in one step, so that a command running from dist/ never reads half of it. */
function replaceFile(path, contents) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, contents);
  renameSync(`${path}.${process.pid}`, path);
}

async function assembleKernels() {
  const source = "packages/core/src/lanes/kernels.wat";
  const module = (await loadWabt()).parseWat(source, readFileSync(source, "utf8"), { simd: true });
  module.validate();
  const bytes = module.toBinary({}).buffer.join(", ");
  replaceFile(source.replace(".wat", ".generated.ts"), `export const KERNELS = new Uint8Array([${bytes}]);\n`);
}

async function bundle(folder, entryPoints) {
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints,
    outdir: join(folder, "dist"),
    chunkNames: "chunks/[name]-[hash]",
    bundle: true,
    plugins: [workspacePlugin],
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20.19",
    external: librariesOf(manifest),
    define: { BLINDSUM_VERSION: JSON.stringify(manifest.version) },
    write: false,
  });
  for (const file of outputFiles) replaceFile(file.path, file.contents);
  return outputFiles.map(({ path }) => basename(path));
}

/** Chunks are named by their contents, so those of earlier builds pile up. */
function removeOldChunks(current) {
  const old = readdirSync("dist/chunks").filter((name) => !current.includes(name));
  for (const name of old) rmSync(join("dist/chunks", name));
}

/** Declares the types of these files, and of all that they import. */
function declareTypes(outDir, files) {
  rmSync(outDir, { recursive: true, force: true });
  const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));
  const paths = Object.fromEntries([...ENTRIES].map(([name, file]) => [name, [file]]));
  const project = "node_modules/.cache/tsconfig.types.json";
  const compilerOptions = { paths, outDir: join(ROOT, outDir) };
  const include = files.map((file) => join(ROOT, file));
  replaceFile(project, JSON.stringify({ extends: join(ROOT, "tsconfig.json"), compilerOptions, include }));
  execFileSync(process.execPath, [join(typescript, "bin/tsc"), "-p", project], { stdio: "inherit" });
  // The workspace's package names mean nothing once installed.
  for (const name of readdirSync(outDir, { recursive: true }).filter((file) => file.endsWith(".d.ts"))) {
    const path = join(outDir, name);
    const text = readFileSync(path, "utf8").replace(/"(@blindsum\/[^"]+)"/g, (_, entry) => {
      const source = relative(join(ROOT, "packages"), ENTRIES.get(entry));
      const target = relative(dirname(path), join(outDir, source.replace(/\.ts$/, ".js")));
      return JSON.stringify(`./${target.replaceAll("\\", "/")}`);
    });
    writeFileSync(path, text);
  }
}

async function buildClient() {
  rmSync("packages/client/dist", { recursive: true, force: true });
  await bundle("packages/client", { client: ENTRY_POINTS.client });
  declareTypes("packages/client/dist/types", [ENTRY_POINTS.client]);
  copyFileSync("LICENSE", "packages/client/dist/LICENSE");
}

async function buildAll(forRelease) {
  const files = await bundle(".", ENTRY_POINTS);
  for (const file of await buildDashboard()) replaceFile(file.path, file.contents);
  if (!forRelease) return;
  removeOldChunks(files);
  const { core, client, aggregator, keyholder, outputs } = ENTRY_POINTS;
  declareTypes("dist/types", [core, client, aggregator, keyholder, outputs]);
}

await assembleKernels();
await buildKernels();
await (process.argv.includes("--client") ? buildClient() : buildAll(process.argv.includes("--types")));
