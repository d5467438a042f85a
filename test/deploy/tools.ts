import { randomInt } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { generate } from "selfsigned";
import { ROOT } from "../support/command.js";

export const EXAMPLES = `${ROOT}examples/deploy`;

/** A program's path, for a test that cannot run without it. */
export function requireTool(name, skip) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find(existsSync) ?? missingTool(name, skip);
}

/** Skips the test, or fails it if REQUIRE_DEPLOY_TOOLS=1. */
export function missingTool(name, skip) {
  if (process.env.REQUIRE_DEPLOY_TOOLS === "1") throw new Error(`${name} is required, but is not installed`);
  return skip(`${name} is not installed`);
}

/** Below the ports that the system hands out, so that nothing takes it before the program does. */
export async function freePort() {
  const port = randomInt(15_000, 32_000);
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    if (error.code === "EADDRINUSE") return freePort();
    throw error;
  }
  await once(server.close(), "close");
  return port;
}

export const exampleText = (name) => readFileSync(join(EXAMPLES, name), "utf8");
export const guideText = () => readFileSync(`${ROOT}docs/guides/deploy.md`, "utf8");

/** A self-signed certificate and its key, for loopback and one name. */
export function certificateFor(name) {
  const altNames = [
    { type: 7, ip: "127.0.0.1" },
    { type: 2, value: name },
  ];
  const extensions = [{ name: "subjectAltName", altNames }];
  return generate([{ name: "commonName", value: name }], { keyType: "ec", algorithm: "sha256", extensions });
}
