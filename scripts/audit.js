// Keeps docs/audit.md true, and prints how much it asks an auditor to read.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { RULES } from "../test/mutation/rules.js";
import { PACKAGES, ROOT } from "./workspace.js";

const HANDLES_SECRETS =
  /\b(secretKey|deviceSecret|createCipheriv|new Chain\(|ledger\.(spend|forget)|deriveStreamKey\()|\.secret\b/;
/** The paper's scheme hides nothing, and the demo's cheats make their own keys. */
const EXEMPT = /^(mceliece\/|core\/src\/scheme\/paper\/|cli\/src\/(local\/|commands\/paper-))/;

const read = (path) => readFileSync(join(ROOT, "packages", path), "utf8");
const quoted = (text) => Array.from(text.matchAll(/`([^`]+)`/g), ([, path]) => path);
const filesUnder = (folder) =>
  readdirSync(join(ROOT, "packages", folder), { recursive: true })
    .filter((file) => file.endsWith(".ts") && !file.includes(".generated."))
    .map((file) => folder + file.replaceAll("\\", "/"));

/** Gives the lines to print, and the faults. */
export function audit(page) {
  const faults = [];
  const listed = new Set();
  const lines = page
    .split("\n## ")
    .slice(1)
    .map((section) => {
      const title = section.split("\n")[0];
      const named = Array.from(section.matchAll(/^\|(`.*?)\|/gm), ([, cell]) => quoted(cell)).flat();
      const missing = named.filter((path) => !existsSync(join(ROOT, "packages", path)));
      const files = named
        .filter((path) => !missing.includes(path))
        .flatMap((path) => (path.endsWith("/") ? filesUnder(path) : path));
      const tests = quoted(section.split("Tests:")[1] ?? "");
      const rules = RULES.filter(({ source }) => files.includes(source.replace("/", "/src/")));
      const isThere = (test) =>
        existsSync(join(ROOT, test.includes("/test/") ? "packages" : "test", test.replace(/[^/]$/, "$&.test.ts")));
      faults.push(
        ...[...missing, ...tests.filter((test) => !isThere(test))].map((path) => `there is no ${path}`),
        ...rules
          .filter(({ file }) => !tests.some((test) => file.startsWith(test)))
          .map(({ name, file }) => `"${title}" does not name ${file}, the test of "${name}"`),
      );
      for (const file of files) listed.add(file);
      const size = files.reduce((all, file) => all + read(file).split("\n").length - 1, 0);
      return `${title}: ${size} lines in ${files.length} files, ${rules.length} mutation rules`;
    });
  const sources = PACKAGES.flatMap(({ folder }) => filesUnder(`${folder.split(/[\\/]/).at(-1)}/src/`));
  const unlisted = sources.filter(
    (file) => !listed.has(file) && !EXEMPT.test(file) && HANDLES_SECRETS.test(read(file)),
  );
  return { lines, faults: [...faults, ...unlisted.map((file) => `${file} handles a secret, and is not listed`)] };
}

if (process.argv[1] === import.meta.filename) {
  const { lines, faults } = audit(readFileSync(join(ROOT, "docs/audit.md"), "utf8"));
  console.log(lines.join("\n"));
  for (const fault of faults) console.error(`docs/audit.md: ${fault}`);
  process.exitCode = faults.length > 0 ? 1 : 0;
}
