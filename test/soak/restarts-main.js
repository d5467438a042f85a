// pnpm restarts [DEVICES] [WINDOWS]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { judge } from "./level.js";
import { restartingFleet } from "./restarts.js";

const [devices = 1000, windows = 30] = process.argv.slice(2).map(Number);
const dir = mkdtempSync(join(tmpdir(), "blindsum-restarts-"));
process.on("exit", () => rmSync(dir, { recursive: true, force: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

const samples = [];
let allExact = true;
for await (const { isExact, sizes } of restartingFleet(dir, { devices, windows })) {
  allExact &&= isExact;
  samples.push(sizes());
}
console.log(`${devices} devices restarted in each of ${windows} windows: ${allExact ? "exact" : "WRONG"}`);
console.log("median size of the database in each fifth, in kB, and its rows at the end:");
const verdicts = ["keyholder", "aggregator"].map((role) => {
  const { fifths, isLevel } = judge(samples.map((sample) => sample[role].bytes));
  const figures = fifths.map((bytes) => (bytes / 1000).toFixed(0).padStart(7)).join("");
  console.log(`  ${role.padEnd(11)}${figures}  ${samples.at(-1)[role].rows} rows, ${isLevel ? "level" : "GROWING"}`);
  return isLevel;
});
process.exitCode = allExact && verdicts.every(Boolean) ? 0 : 1;
