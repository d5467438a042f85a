// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are source code
// The aggregator's rules for groups, retired streams, forgetting and the list of its fleet.

// biome-ignore format: a table
export const FLEET = [
  ["a name and group have one digest", "aggregator/catalogue.ts", "this.#permits(stream) && !stored.has(stream.digest)", "false", "aggregator/test/groups.test.ts", "a second digest"],
  ["a group is a copy of its stream", "aggregator/catalogue.ts", "const { group: _group, commitments: _commitments, ...common }", "const { group: _group, commitments: _commitments, minDevices: _minDevices, ...common }", "aggregator/test/groups.test.ts", "a second digest"],
  ["a retired stream enrols nobody", "aggregator/catalogue.ts", "if (family.isRetired) throw retired(stream);", "", "aggregator/test/groups.test.ts", "SQLite a retired stream"],
  ["a retired stream's devices are dismissed", "aggregator/link/sync.ts", "if (retired.size > 0) this.#events.onRetired();", "", "aggregator/test/groups.test.ts", "SQLite a retired stream"],
  ["what is before the horizon is not folded", "aggregator/fold.ts", "frame.window < horizon", "false", "aggregator/test/forgetting.test.ts", "SQLite readings before"],
  ["the clock alone moves no horizon", "aggregator/forgetting/horizon.ts", "Math.min(now, released * stream.intervalMs)", "now", "aggregator/test/forgetting.test.ts", "neither the clock"],
  ["a round dated ahead moves no horizon", "aggregator/forgetting/horizon.ts", "Math.min(now, released * stream.intervalMs)", "released * stream.intervalMs", "aggregator/test/forgetting.test.ts", "neither the clock"],
  ["each device's newest chain is kept", "aggregator/store/forgotten.ts", "AND id <> (SELECT chain", "AND '' <> (SELECT chain", "aggregator/test/forgetting.test.ts", "SQLite old chains"],
  ["a forgotten chain that wakes has lost nothing", "aggregator/fold.ts", "await forgottenTo(sql, chain.device)", "0", "aggregator/test/forgetting.test.ts", "SQLite old chains"],
  ["a chain outlasts its unsealed segments", "aggregator/store/forgotten.ts", " && !needed.has(id)", "", "aggregator/test/forgetting.test.ts", "SQLite a chain of an earlier"],
  ["only an operator lists the fleet", "aggregator/aggregator.ts", "case \"fleet\": {\n        await this.#authoriseOperator(message);", "case \"fleet\": {", "aggregator/test/fleet.test.ts", "SQLite a fleet with the longest"],
];
