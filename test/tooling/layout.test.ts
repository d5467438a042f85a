import { expect, test } from "vitest";
import { faultsOfLockfile, faultsOfManifest, faultsOfProduct, faultsOfSource } from "../../scripts/layout.js";

const SCHEMES = ["masked", "paper"];
const FIELD_TYPES = ["gauge", "number"];
const using = (name) => ({ dependencies: { [`@blindsum/${name}`]: "workspace:*" } });

test.each([
  ["core", "node"],
  ["aggregator", "keyholder"],
  ["client", "server"],
  ["totals", "keyholder"],
  ["ingest", "aggregator"],
  ["prio3", "core"],
  ["cli", "unknown"],
])("%s may not depend on %s", (name, other) => {
  expect(faultsOfManifest(name, using(other))).toEqual([`${name} may not depend on ${other}`]);
});

test("an arrow may point down, a new package needs a layer, and exports are named", () => {
  expect(faultsOfManifest("ingest", using("client"))).toEqual([]);
  expect(faultsOfManifest("extra", {})).toHaveLength(1);
  expect(faultsOfManifest("core", { exports: { "./*": "./src/*.ts" } })).toHaveLength(1);
});

test.each([
  ["client/src/a.ts", 'import { a } from "../../core/src/bytes.js";', "leaves its package"],
  ["client/src/a.ts", 'const a = await import("../test/helpers.js");', "leaves its package"],
  ["aggregator/src/store/a.ts", 'import type { Context } from "../context.js";', "not below it"],
  ["aggregator/src/link/a.ts", 'import { a } from "../sealing/a.js";', "not below it"],
  ["core/src/a.ts", 'import { open } from "node:fs/promises";', "no sockets or files"],
  ["core/src/a.ts", 'export { WebSocket } from "ws";', "no sockets or files"],
  ["prio3/src/a.ts", 'import "net";', "no sockets or files"],
  ["totals/src/a.ts", 'import { openFolder } from "../../keyholder/src/folder.js";', "leaves its package"],
  ...[
    "keyholder",
    "core",
    "core/enrolment",
    "core/review",
    "core/scheme",
    "core/suites",
    "node",
    "server",
    "server/sqlite",
  ].map((entry) => ["totals/src/a.ts", `import { a } from "@blindsum/${entry}";`, "reaches a secret"]),
  ["totals/src/a.ts", 'const fs = await import("node:fs");', "reaches a secret"],
  ["client/src/a.ts", 'if (name === "paper") stop();', "which scheme"],
  ["client/src/a.ts", 'if (["masked", "other"].includes(name)) stop();', "which scheme"],
  ["core/src/round/a.ts", "if (definition.scheme !== DEFAULT_SCHEME) stop();", "which scheme"],
  ["cli/src/a.ts", '  case "masked":', "which scheme"],
  ["cli/src/a.ts", 'if (definition.type === "gauge") stop();', "which type"],
  ["cli/src/a.ts", 'if (["number", "other"].includes(field.type)) stop();', "which type"],
  ["cli/src/a.ts", "switch (field.type) {", "which type"],
  ["cli/src/a.ts", "const names = NAMES[field.type];", "which type"],
  ["cli/src/a.ts", 'if ("xor" in total) stop();', "which type"],
])("in %s, %s is a fault", (path, code, fault) => {
  expect(faultsOfSource(`packages/${path}`, code, SCHEMES, FIELD_TYPES)).toEqual([expect.stringContaining(fault)]);
});

test.each([
  ["client/src/outbox/a.ts", 'import { a } from "../state.js";\nimport { open } from "node:fs";'],
  ["core/src/a.ts", 'import { createHash } from "node:crypto";\n// Not from "ws".'],
  ["core/src/scheme/choose.ts", 'if (name === "paper") stop();'],
  ["totals/src/a.ts", 'import type { Page } from "@blindsum/server";\nimport { a } from "@blindsum/core/stream";'],
  ["cli/src/a.ts", 'const stream = { scheme: "paper" };'],
  ["cli/src/a.ts", 'if (typeof message.type === "number" || message.type === "round") stop();'],
  ["ingest/src/suggest/a.ts", 'if (field.type === "gauge") stop();'],
])("in %s, %s is allowed", (path, code) => {
  expect(faultsOfSource(`packages/${path}`, code, SCHEMES, FIELD_TYPES)).toEqual([]);
});

test("a product lists just the libraries of its packages, with their ranges", () => {
  const bundled = [{ dependencies: { "@blindsum/core": "workspace:*", ws: "^8.1.0" } }];
  const faultsWith = (dependencies) => faultsOfProduct({ name: "root", dependencies }, bundled);
  expect(faultsWith({ ws: "^8.1.0" })).toEqual([]);
  for (const wrong of [{}, { ws: "8.1.0" }]) expect(faultsWith(wrong)).toEqual([expect.stringContaining('"^8.1.0"')]);
  expect(faultsWith({ ws: "^8.1.0", ms: "2.1.3" })).toEqual([expect.stringContaining("lists ms")]);
});

test("a lockfile names no registry", () => {
  expect(faultsOfLockfile("lock", "resolution: {integrity: sha512-a}")).toEqual([]);
  expect(faultsOfLockfile("lock", "resolution: {tarball: https://example.com/a.tgz}")).toHaveLength(1);
});
