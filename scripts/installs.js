// Packs and installs with npm, as a user would.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

// pnpm's settings would reach npm through the environment.
const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(?!config_registry)/.test(name));
const env = { ...Object.fromEntries(inherited), npm_config_audit: "false", npm_config_fund: "false" };

export function run(cwd, file, ...args) {
  return execFileSync(file, args, { cwd, env, encoding: "utf8", stdio: "pipe", timeout: 600_000 });
}

/** Returns the tarball's path. */
export function pack(folder, destination) {
  const [{ filename }] = JSON.parse(run(folder, "npm", "pack", "--json", "--pack-destination", destination));
  return join(destination, filename);
}

export function installInNewProject(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module", "private": true }');
  run(folder, "npm", "install", source);
}

/** With npm told that this machine has another processor. Nothing is compiled for it. */
export function installForProcessor(prefix, source, arch) {
  const pretend = `data:text/javascript,Object.defineProperty(process,'arch',{value:'${arch}'})`;
  const npm = ["npm", "install", "--global", "--prefix", prefix, "--ignore-scripts", source];
  run(".", "env", `NODE_OPTIONS=--import=${pretend}`, ...npm);
}

/** The manifest of every package below a folder's node_modules, however deep. */
export function installedIn(folder) {
  const modules = join(folder, "node_modules");
  if (!existsSync(modules)) return [];
  return readdirSync(modules)
    .filter((name) => !name.startsWith("."))
    .flatMap((name) => (name.startsWith("@") ? readdirSync(join(modules, name)).map((own) => join(name, own)) : [name]))
    .map((name) => join(modules, name))
    .flatMap((path) => [JSON.parse(readFileSync(join(path, "package.json"), "utf8")), ...installedIn(path)]);
}
