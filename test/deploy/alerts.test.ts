import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { getPage } from "../operations/servers.js";
import { launchProcess } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { startSystem } from "../support/system.js";
import { EXAMPLES, exampleText, requireTool } from "./tools.js";

const RULES = join(EXAMPLES, "alerts.yml");
const DAY = 86_400;
/** Each alert with a series that raises it: its values while all is well, and when it is not. */
const CASES = [
  ["CannotWrite", "aggregator_store_writable", "1", "0"],
  ["CannotWrite", "keyholder_store_writable", "1", "0"],
  ["KeyholderUnavailable", "aggregator_keyholder_linked", "1", "0"],
  ["KeyholderUnavailable", "aggregator_keyholder_failing", "0", "1"],
  ["RoundsAreStuck", "aggregator_oldest_unreleased_round_age_seconds", "3", "1000"],
  ["RoundsAreStuck", "keyholder_oldest_unfinished_round_age_seconds", "3", "1000"],
  ["DevicesAreSilent", 'aggregator_silent_devices{for="1d"}', "0", "2"],
  ["DevicesAreBlocked", "aggregator_blocked_devices", "0", "1"],
  ["ReadingsAreSetAside", "aggregator_set_aside_segments", "0", "1"],
  ["ReadingsAreLeftOut", "aggregator_rejected_total", "5", "5+1"],
  ["ReadingsAreLeftOut", "aggregator_expired_total", "5", "5+1"],
  ["CertificateExpires", "tls_certificate_expiry_timestamp_seconds", `${15 * DAY}`, `${13 * DAY}`],
];

test("promtool accepts the alert rules, and each fires for its trouble and not before", async ({ skip }) => {
  const promtool = requireTool("promtool", skip);
  const tests = CASES.map(([alert, series, well, ill]) => {
    const firing = 'count by (alertname) (ALERTS{alertstate="firing"})';
    return {
      interval: "1m",
      input_series: [{ series: `blindsum_${series}`, values: `${well}x200 ${ill}x200` }],
      promql_expr_test: [
        { expr: firing, eval_time: "200m", exp_samples: [] },
        { expr: firing, eval_time: "400m", exp_samples: [{ labels: `{alertname="Blindsum${alert}"}`, value: 1 }] },
      ],
    };
  });
  const file = join(temporaryFolder(), "test.yml");
  writeFileSync(file, JSON.stringify({ rule_files: [RULES], evaluation_interval: "5m", tests }));
  for (const args of [
    ["check", "rules", RULES],
    ["test", "rules", file],
  ]) {
    const { status, stdout, stderr } = await launchProcess(promtool, args).ended;
    expect(status, stdout + stderr).toBe(0);
  }
});

test("the servers have the metrics that the rules name", async () => {
  const system = await startSystem();
  const pages = await Promise.all([system.aggregator, system.keyholder].map((server) => getPage(server, "/metrics")));
  const named = exampleText("alerts.yml").match(/blindsum_(aggregator|keyholder)_\w+(\{.*?\})?/g);
  expect(named.length).toBe(CASES.length - 1);
  for (const series of named) expect(pages.map(({ text }) => text).join("")).toContain(`\n${series} `);
});
