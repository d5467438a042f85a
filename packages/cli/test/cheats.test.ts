import { defineStream } from "@blindsum/core/stream";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { requireTool } from "../../../test/deploy/tools.js";
import { runDemo } from "../src/commands/demo.js";
import { cheatingAggregator, cheatingDevice } from "../src/local/cheats.js";
import { DEMO_STREAM } from "../src/local/demo-stream.js";
import { BIN, blindsum, jsonLines, launchProcess } from "./helpers.js";

async function demo(cheat, format, rounds) {
  const flags = ["--cheat", cheat, "--format", format, "--rounds", rounds, "--sensors", 3, "--suite", "xwing"];
  const { status, stdout, stderr } = await blindsum(["demo", ...flags]);
  expect([status, stderr]).toEqual([0, expect.stringContaining("Every cheat was caught")]);
  return stdout;
}

/** Plays a cheat in a scheme that does not stop it, and gives the round that was printed before the demo failed. */
async function unnoticed(cheating, scheme) {
  const printed = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => vi.restoreAllMocks());
  // With `spread`, the range check could notice a sum that no longer fits its squares.
  const fields = { ...DEMO_STREAM.fields, kwh: { ...DEMO_STREAM.fields.kwh, spread: false } };
  const cheat = cheating(defineStream({ ...DEMO_STREAM, scheme, fields }));
  const flags = { sensors: 3, suite: "xwing", port: 0, format: "json" };
  await expect(runDemo(flags, cheat)).rejects.toThrow("a cheat went unnoticed");
  return JSON.parse(printed.mock.calls.at(-1)[0]);
}

describe("an aggregator that shifts Φ", () => {
  test("gets a suspect round, and the next is exact", async () => {
    expect(jsonLines(await demo("aggregator", "json", 2))).toMatchObject([
      { suspect: true, reason: "tag", exact: false, cheat: { by: "aggregator", caught: true } },
      { exact: true },
    ]);
  });

  test("leaves the dashboard up on a terminal, until Ctrl-C", async ({ skip }) => {
    const command = `exec "$NODE" "$BIN" demo --cheat aggregator --sensors 3 --suite xwing`;
    const terminal = launchProcess(requireTool("script", skip), ["-qec", command, "/dev/null"], {
      env: { NODE: process.execPath, BIN },
      keepStdin: true,
    });
    const [, address] = await terminal.waitFor(/dashboard: (\S+).*Every cheat was caught.*until Ctrl-C/s, "stdout");
    expect((await fetch(address)).status).toBe(200);
    terminal.child.stdin.write("\x03");
    expect((await terminal.ended).status).toBe(0);
  });

  test("is shown in CSV", async () => {
    expect(await demo("aggregator", "csv", 1)).toMatch(
      /cheat,outcome\n1,3,,[\d.]+,false,the aggregator adds 1 kWh,"caught: suspect, .*tamper check"\n$/,
    );
  });

  test("does add 1 kWh where there are no tags, which fails the demo", async () => {
    const { values, truth, suspect } = await unnoticed(cheatingAggregator, "masked");
    expect(suspect).toBeUndefined();
    expect(values.kwh.sum - Number(truth.kwh)).toBeCloseTo(1, 6);
  });
});

describe("a device that lies", () => {
  test("is named each time, and the others' total is exact", async () => {
    const rounds = jsonLines(await demo("device", "json", 3));
    const cheat = { by: "device", caught: true, device: expect.stringMatching(/^[0-9a-f]{64}$/) };
    expect(rounds).toMatchObject([{ cheat }, {}, { cheat }]);
    for (const { devices, values, truth } of rounds) {
      expect({ devices, kwh: values.kwh.sumExact, occupied: values.occupied.true }).toEqual({ devices: 3, ...truth });
    }
  });

  test("is shown in a table", async () => {
    expect(await demo("device", "table", 1)).toMatch(/✓ +a sensor claims 100 rooms +caught: sensor \w{8} is named/);
  });

  test("spoils the round where there are no proofs, which fails the demo", async () => {
    expect(await unnoticed(cheatingDevice, "tagged")).toMatchObject({ devices: 4, suspect: true, reason: "range" });
  });
});
