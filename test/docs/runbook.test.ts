// Follows the runbook's own commands on a real system, and subtracts the totals as a subscriber could.
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, launchProcess } from "../support/command.js";
import { MINUTE, STREAM, startSystem, T0 } from "../support/system.js";
import { textOf } from "./pages.js";

const STREET = { ...STREAM, name: "street", scheme: "tagged" };
const HOMES = [0, 1, 2, 3];
const [BEFORE, AFTER] = [
  [0, 1],
  [2, 3],
];

/** A bit of its own for each home and window, so that a total says which readings it has. */
const useOf = (home, window) => 2 ** (window * HOMES.length + home);
const rowsOf = (home, windows) =>
  windows.map((window) => `${new Date(T0 + window * MINUTE).toISOString()},${useOf(home, window)}\n`).join("");

function commandsUnder(heading) {
  const section = textOf("docs/runbook.md")
    .split(/\n#+ /)
    .find((text) => text.startsWith(heading));
  return [...section.matchAll(/```sh\n(.*?)```/gs)].map(([, commands]) => commands);
}

/** The single readings that are the difference of two totals. */
function givenAway(rounds) {
  const sums = rounds.map(({ values }) => values.kwh.sum);
  const readings = HOMES.flatMap((home) => [...BEFORE, ...AFTER].map((window) => useOf(home, window)));
  return readings.filter((use) => sums.some((sum) => sums.includes(sum + use)));
}

test("after a stolen meter and a change of stream, no two totals differ by one home", {
  timeout: 180_000,
}, async () => {
  const system = await startSystem({ stream: STREET });
  const folderOf = (home) => join(system.dir, `home-${home}`);
  async function shell(cwd, commands) {
    const script = `blindsum() { '${process.execPath}' '${BIN}' "$@"; }\n${commands}`;
    const local = script.replaceAll("wss://sums.example.org", system.aggregator.url);
    const { status, stderr } = await launchProcess("bash", ["-ec", local], { cwd }).ended;
    expect(status, stderr).toBe(0);
    return stderr;
  }
  const inEach = (homes, commands) => Promise.all(homes.map((home) => shell(folderOf(home), commands)));
  const [leave, cronJob] = commandsUnder("2. Move the devices");

  for (const home of HOMES) {
    mkdirSync(folderOf(home));
    writeFileSync(join(folderOf(home), "log.csv"), `time,kwh\n${rowsOf(home, BEFORE)}`);
  }
  const [enrolled] = await inEach(HOMES, `cp ../invite.txt .\n${cronJob.replace("state-2", "state")}`);
  await system.aggregator.flush();

  const [, stolen] = /device (\w{8})/.exec(enrolled);
  const moment = new Date(T0 + AFTER[0] * MINUTE).toISOString();
  const others = HOMES.slice(1);
  await shell(system.dir, commandsUnder("A meter is stolen")[0].replace("3fa94c01", stolen));
  writeFileSync(join(system.dir, "street-2.json"), JSON.stringify({ ...STREET, name: "street-2" }));
  await shell(system.dir, commandsUnder("1. Add the new stream")[0].replace("2026-04-01", moment));
  await inEach(others, `cp ../invite.txt .\n${leave}`);
  for (const home of others) appendFileSync(join(folderOf(home), "log.csv"), rowsOf(home, AFTER));
  await inEach(others, cronJob);
  await shell(system.dir, commandsUnder("3. Retire the old stream")[0]);

  const rounds = await system.settle();
  const totalOf = (homes, window) => homes.reduce((sum, home) => sum + useOf(home, window), 0);
  expect(rounds.map(({ values }) => values.kwh.sum).sort((a, b) => a - b)).toEqual([
    ...BEFORE.map((window) => totalOf(HOMES, window)),
    ...AFTER.map((window) => totalOf(others, window)),
  ]);
  expect(givenAway(rounds)).toEqual([]);
});
