// Compiles a package's assembly/ to WebAssembly, as a module that its src/ imports. The compiler takes seconds, so it
// runs only when something that decides its output has changed.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./workspace.js";

const OPTIONS = ["--outFile", "kernels.wasm", "-O3", "--runtime", "stub", "--use", "abort="];
const MODULES = [
  { folder: "packages/prio3", target: "src/kernels.generated.ts", options: OPTIONS },
  { folder: "packages/core", target: "src/scheme/primitives.generated.ts", options: [...OPTIONS, "--enable", "simd"] },
];

function digestOfInputs(root, options) {
  const compiler = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).devDependencies.assemblyscript;
  const sources = readdirSync(join(root, "assembly")).filter((name) => name.endsWith(".ts"));
  const contents = sources.sort().map((name) => [name, readFileSync(join(root, "assembly", name), "utf8")]);
  return createHash("sha256")
    .update(JSON.stringify([compiler, options, contents]))
    .digest("hex");
}

async function compile(root, options) {
  const { main } = await import("assemblyscript/asc");
  let binary;
  const writeFile = (_name, contents) => {
    binary = contents;
  };
  const { error, stderr } = await main(["assembly/index.ts", "--baseDir", root, ...options], { writeFile });
  if (error) throw new Error(`the kernels of ${root} do not compile: ${error.message}\n${stderr}`);
  return binary;
}

export async function buildKernels() {
  for (const { folder, target, options } of MODULES) {
    const root = join(ROOT, folder);
    const path = join(root, target);
    const header = `// Compiled from sources with the digest ${digestOfInputs(root, options)}\n`;
    if (existsSync(path) && readFileSync(path, "utf8").startsWith(header)) continue;
    const bytes = (await compile(root, options)).join(", ");
    // Renamed into place, so that a test that is starting never reads half of it.
    const draft = join(root, `src/${process.pid}.generated.ts`);
    writeFileSync(draft, `${header}export const KERNELS = new Uint8Array([${bytes}]);\n`);
    renameSync(draft, path);
  }
}
