// Runs a TypeScript program from test/, which Node 20 cannot do by itself.
import { randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { librariesOf, workspacePlugin } from "./workspace.js";

const [entry] = process.argv.splice(2, 1);
const root = fileURLToPath(new URL("..", import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
// Two folders down, like the test it comes from, and where the packages that it imports can be found.
const outfile = `${root}node_modules/.run/${entry.replace(/\W/g, "-")}.mjs`;
const { outputFiles } = await build({
  entryPoints: [entry],
  outfile,
  bundle: true,
  format: "esm",
  platform: "node",
  sourcemap: "inline",
  plugins: [workspacePlugin],
  external: [...librariesOf(manifest), ...Object.keys(manifest.devDependencies)],
  write: false,
});
// In one step, since two runs may start at once, as when seeds are shared between cores.
mkdirSync(dirname(outfile), { recursive: true });
const draft = `${outfile}.${randomUUID()}`;
writeFileSync(draft, outputFiles[0].contents);
renameSync(draft, outfile);
process.setSourceMapsEnabled(true);
await import(pathToFileURL(outfile).href);
