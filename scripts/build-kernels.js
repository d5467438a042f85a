// Compiles Prio3's assembly/ to WebAssembly, as a module that its src/ imports. The compiler takes seconds, so it
// runs only when something that decides its output has changed.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./workspace.js";

const OPTIONS = ["--outFile", "kernels.wasm", "-O3", "--runtime", "stub", "--use", "abort="];
const PACKAGE = join(ROOT, "packages/prio3");

function digestOfInputs() {
  const compiler = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).devDependencies.assemblyscript;
  const sources = readdirSync(join(PACKAGE, "assembly")).filter((name) => name.endsWith(".ts"));
  const contents = sources.sort().map((name) => [name, readFileSync(join(PACKAGE, "assembly", name), "utf8")]);
  return createHash("sha256")
    .update(JSON.stringify([compiler, OPTIONS, contents]))
    .digest("hex");
}

async function compile() {
  const { main } = await import("assemblyscript/asc");
  let binary;
  const writeFile = (_name, contents) => {
    binary = contents;
  };
  const { error, stderr } = await main(["assembly/index.ts", "--baseDir", PACKAGE, ...OPTIONS], { writeFile });
  if (error) throw new Error(`Prio3's kernels do not compile: ${error.message}\n${stderr}`);
  return binary;
}

export async function buildKernels() {
  const path = join(PACKAGE, "src/kernels.generated.ts");
  const header = `// Compiled from sources with the digest ${digestOfInputs()}\n`;
  if (existsSync(path) && readFileSync(path, "utf8").startsWith(header)) return;
  const bytes = (await compile()).join(", ");
  // Renamed into place, so that a test that is starting never reads half of it.
  const draft = join(PACKAGE, `src/${process.pid}.generated.ts`);
  writeFileSync(draft, `${header}export const KERNELS = new Uint8Array([${bytes}]);\n`);
  renameSync(draft, path);
}
