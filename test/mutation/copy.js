// A copy of the checkout, in which source can be edited, built and tested without touching the real one.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "../../scripts/workspace.js";

const VITEST = "node_modules/vitest/vitest.mjs";
const node = (cwd, ...args) => promisify(execFile)(process.execPath, args, { cwd, maxBuffer: 2 ** 28 });
const asPattern = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** The file and full name of each test under these paths of the real checkout. It loads them, and runs none. */
export async function listTests(paths) {
  const { stdout } = await node(ROOT, VITEST, "list", ...paths, "--no-isolate", "--maxWorkers=1", "--json");
  return JSON.parse(stdout).map(({ file, name }) => ({
    file: relative(ROOT, file),
    name: name.replaceAll(" > ", " "),
  }));
}

export class Copy {
  root = mkdtempSync(join(tmpdir(), "blindsum-mutation-"));

  constructor() {
    // The links between packages are relative, so copied as they are, they lead to the copied packages.
    for (const name of readdirSync(ROOT).filter((name) => ![".git", "node_modules", "dist"].includes(name))) {
      cpSync(join(ROOT, name), join(this.root, name), { recursive: true, verbatimSymlinks: true });
    }
    // The libraries are shared. The other hidden folders are caches, which would carry a mutant out of its copy.
    mkdirSync(join(this.root, "node_modules"));
    for (const name of readdirSync(join(ROOT, "node_modules"))) {
      if (name.startsWith(".") && name !== ".pnpm") continue;
      symlinkSync(join(ROOT, "node_modules", name), join(this.root, "node_modules", name));
    }
  }

  /** Returns a function that undoes it. */
  edit(file, code, replacement) {
    const path = join(this.root, file);
    const original = readFileSync(path, "utf8");
    writeFileSync(path, original.split(code).join(replacement));
    return () => writeFileSync(path, original);
  }

  async build() {
    await node(this.root, "scripts/build.js");
  }

  /** The first to fail of the tests whose names hold one of these. Throws if none ran, which is no catch. */
  async firstFailure(file, names) {
    const report = join(this.root, "result.json");
    const flags = ["--bail=1", "--reporter=json", `--outputFile=${report}`, "-t", names.map(asPattern).join("|")];
    rmSync(report, { force: true });
    // The report tells a failed test from a failed run, and the exit code does not.
    await node(this.root, VITEST, "run", file, ...flags).catch(() => {});
    const { testResults } = JSON.parse(readFileSync(report, "utf8"));
    const tests = testResults.flatMap(({ assertionResults }) => assertionResults);
    if (!tests.some(({ status }) => status === "passed" || status === "failed")) {
      throw new Error(`no test in ${file} ran. ${testResults[0]?.message ?? ""}`);
    }
    return tests.find(({ status }) => status === "failed")?.fullName;
  }

  remove() {
    rmSync(this.root, { recursive: true, force: true });
  }
}
