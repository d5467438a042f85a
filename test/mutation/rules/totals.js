// The rules of what a subscriber is told.

// biome-ignore format: a table
export const TOTALS = [
  ["a token for one stream sees no other", "totals/audience.ts", "(granted ?? name) === name", "true", "totals/test/subscriptions.test.ts", "learns nothing of another"],
  ["a revoked token's response ends", "totals/page-answer.ts", "      response.destroy();\n    }\n  };", "    }\n  };", "totals/test/subscriptions.test.ts", "that is revoked"],
  ["an older subscriber is sent no gap", "totals/subscription.ts", "this.#revision < TAKES_GAPS", "false", "totals/test/subscriptions.test.ts", "older subscriber"],
  ["a pruned position's id is checked", "totals/subscription.ts", "streams.hasEverHad(progress.stream, id)", "true", "totals/test/subscriptions.test.ts", "pruned position"],
  ["a period cuts no window", "totals/report/report.ts", "calendar.requireWhole(stream, edge);", "", "totals/test/report.test.ts", "would cut a window"],
  ["a pruned period is marked", "totals/report/report.ts", "this.#pruned = timeline.pruned(this.#stream);", "", "totals/test/report.test.ts", "does not look complete"],
  ["a label stays text", "totals/report/prometheus.ts", "escaped(text)}", "text}", "totals/test/report.test.ts", "newest window"],
  ["what serves totals reads no secret", "keyholder/store/public-tables.ts", "!NAMES_GUARDED.test(sql)", "true", "keyholder/test/public-tables.test.ts", "no other table"],
];
