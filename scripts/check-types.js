// Compiles an installed package's entries, and the docs' examples that import it: strictly, and without skipLibCheck.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "./installs.js";
import { ROOT } from "./workspace.js";

const STRICT = ["--strict", "--noEmit", "--module", "nodenext", "--allowJs", "--checkJs"];
const NODE_TYPES = ["--typeRoots", join(ROOT, "node_modules/@types"), "--types", "node"];
const CLIENT = "@blindsum/client";

/** Each is named for its page and the line before its first. */
function examplesInDocs() {
  const docs = readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => join("docs", name));
  const pages = [...readdirSync(ROOT), "examples/README.md", ...docs].filter((page) => page.endsWith(".md"));
  return pages.flatMap((page) => {
    const text = readFileSync(join(ROOT, page), "utf8");
    return Array.from(
      text.matchAll(/```([jt])(?:s|avascript|ypescript)\n(.*?)```/gs),
      ({ 1: kind, 2: code, index }) => {
        const line = text.slice(0, index).split("\n").length;
        return [`${page.replaceAll("/", "-")}-${line}.${kind}s`, code];
      },
    );
  });
}

function compile(folder, programs, options) {
  for (const [file, code] of programs) writeFileSync(join(folder, file), code);
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  run(folder, "node", tsc, ...STRICT, ...options, ...programs.map(([file]) => file));
}

/** `program` is more TypeScript to compile with the entries. Those need none of Node's types, which a user may lack. */
export function checkTypes(folder, name, program) {
  const { exports } = JSON.parse(readFileSync(join(folder, "node_modules", name, "package.json"), "utf8"));
  const entries = Object.keys(exports)
    .filter((path) => exports[path].types)
    .map((path, index) => `export * as entry${index} from "${name}${path.slice(1)}";\n`);
  compile(folder, Object.entries({ "entries.ts": entries.join(""), "program.ts": program }), []);
  const examples = examplesInDocs().filter(([, code]) => code.includes(`"${CLIENT}"`) === (name === CLIENT));
  if (examples.length > 0) compile(folder, examples, NODE_TYPES);
}
