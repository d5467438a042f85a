// Removes each rule in turn from a copy of the source, and requires its test to fail:
//   pnpm mutate [--check] [PART OF A RULE'S NAME OR SOURCE ...]
// With --check it removes nothing, and only verifies that each rule still points at its code and its test.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../../scripts/workspace.js";
import { Copy, listTests } from "./copy.js";
import { RULES } from "./rules.js";

const COPIES = 2;

/** "core/a.ts" is in packages/core/src/, and "prio3/assembly/a.ts" in packages/prio3/assembly/. */
function sourcePathOf({ source }) {
  return join("packages", source.includes("/assembly/") ? source : source.replace("/", "/src/"));
}

/** "core/test/a.test.ts" is in packages/, and "protocol/a.test.ts" in test/. The start of a path will do. */
function testPathOf({ file }) {
  return join(file.includes("/test/") ? "packages" : "test", file);
}

async function faultsOf(rules) {
  const allTests = await listTests([...new Set(rules.map(testPathOf))]);
  const faultOf = (rule) => {
    const [source, test] = [sourcePathOf(rule), testPathOf(rule)];
    if (!existsSync(join(ROOT, source))) return `there is no ${source}`;
    const times = readFileSync(join(ROOT, source), "utf8").split(rule.code).length - 1;
    if (times !== 1) return `its code is in ${source} ${times} times, and must be there once`;
    const tests = allTests.filter(({ file }) => file.startsWith(test));
    if (tests.length === 0) return `there are no tests in ${test}`;
    if (!tests.some(({ name }) => name.includes(rule.named))) return `${test} has no test named "${rule.named}"`;
  };
  return rules.flatMap((rule) => (faultOf(rule) ? [`"${rule.name}": ${faultOf(rule)}`] : []));
}

/** Each copy takes the next item as soon as it is free. */
async function shareOut(copies, items, work) {
  const waiting = [...items];
  const workers = copies.map(async (copy) => {
    while (waiting.length > 0) await work(copy, waiting.shift());
  });
  // All of them end before a failure is passed on, so that no copy is deleted under a running test.
  await Promise.allSettled(workers.map((worker) => worker.finally(() => waiting.splice(0))));
  await Promise.all(workers);
}

/** A test that fails anyway would seem to catch everything. */
async function requirePassing(copies, rules) {
  await Promise.all(copies.map((copy) => copy.build()));
  await shareOut(copies, new Set(rules.map(testPathOf)), async (copy, test) => {
    const names = rules.filter((rule) => testPathOf(rule) === test).map(({ named }) => named);
    const broken = await copy.firstFailure(test, names);
    if (broken) throw new Error(`"${broken}" in ${test} fails with no rule removed`);
  });
}

async function isCaught(copy, rule) {
  const restore = copy.edit(sourcePathOf(rule), rule.code, rule.without);
  try {
    // Tests that start the command, or a worker thread, run what is in dist/.
    await copy.build();
    const failure = await copy.firstFailure(testPathOf(rule), [rule.named]);
    console.log(failure ? `caught  ${rule.name}  (${failure})` : `MISSED  ${rule.name}`);
    return failure !== undefined;
  } catch (error) {
    console.log(`BROKEN  ${rule.name}: ${error.message}`);
    return false;
  } finally {
    restore();
  }
}

async function countCaught(rules) {
  const copies = rules.slice(0, COPIES).map(() => new Copy());
  let caught = 0;
  try {
    await requirePassing(copies, rules);
    await shareOut(copies, rules, async (copy, rule) => {
      if (await isCaught(copy, rule)) caught++;
    });
  } finally {
    for (const copy of copies) copy.remove();
  }
  return caught;
}

const { values, positionals } = parseArgs({ options: { check: { type: "boolean" } }, allowPositionals: true });
const rules = RULES.filter(
  ({ name, source }) => positionals.length === 0 || positionals.some((part) => `${name}\n${source}`.includes(part)),
);
const faults = rules.length > 0 ? await faultsOf(rules) : ["no rule has such a name"];
if (faults.length > 0) {
  console.error(faults.join("\n"));
  process.exitCode = 1;
} else if (values.check) {
  console.log(`all ${rules.length} rules point at their code and their test`);
} else {
  const caught = await countCaught(rules);
  console.log(`${caught} of ${rules.length} removed rules were caught`);
  process.exitCode = caught < rules.length ? 1 : 0;
}
