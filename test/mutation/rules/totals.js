// The rules of what a subscriber is told.

// biome-ignore format: a table
export const TOTALS = [
  ["a token for one stream sees no other", "keyholder/audience.ts", "(granted ?? name) === name", "true", "keyholder/test/subscriptions.test.ts", "learns nothing of another"],
  ["a revoked token's response ends", "keyholder/page-answer.ts", "      response.destroy();\n    }\n  };", "    }\n  };", "keyholder/test/subscriptions.test.ts", "that is revoked"],
  ["an older subscriber is sent no gap", "keyholder/subscription.ts", "this.#revision < TAKES_GAPS", "false", "keyholder/test/subscriptions.test.ts", "older subscriber"],
  ["a pruned position's id is checked", "keyholder/subscription.ts", "published.hasEverHad(progress.stream, id)", "true", "keyholder/test/subscriptions.test.ts", "pruned position"],
  ["a period cuts no window", "keyholder/report/report.ts", "calendar.requireWhole(stream, edge);", "", "keyholder/test/report.test.ts", "would cut a window"],
  ["a pruned period is marked", "keyholder/report/report.ts", "this.#pruned = timeline.pruned(this.#stream);", "", "keyholder/test/report.test.ts", "does not look complete"],
  ["a label stays text", "keyholder/report/prometheus.ts", "escaped(text)}", "text}", "keyholder/test/report.test.ts", "newest window"],
];
