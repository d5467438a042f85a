// The aggregator's throughput beside the plain server's, in each of that one's ways to acknowledge.
import { figure } from "../support/markdown.js";
import type { Load } from "./frames.js";
import { aggregatorContender, plainContender, type Throughput } from "./throughput.js";

export const LABELS = {
  aggregator: "aggregator, committing durably to SQLite",
  plain: "plain `ws` and `msgpackr`, summing in memory",
  plainSharingWrites: "the same, with its acknowledgements sharing system calls",
  plainBatching: "the same, with one acknowledgement for the frames that arrive together",
};

export async function startContenders(load: Load) {
  return {
    aggregator: await aggregatorContender(load),
    plain: await plainContender(load, "plain"),
    plainSharingWrites: await plainContender(load, "plainSharingWrites"),
    plainBatching: await plainContender(load, "plainBatching"),
  };
}

export function compare(figures: Record<keyof typeof LABELS, Throughput>) {
  const against = (name: keyof typeof LABELS) => figures.aggregator.readingsPerSecond / figures[name].readingsPerSecond;
  const [sharing, batching] = [against("plainSharingWrites"), against("plainBatching")];
  const remark =
    "The aggregator acknowledges a connection's frames once for each commit, which saves it system calls. Its ratio " +
    `is ${figure(sharing)} to the plain server that shares them, and ${figure(batching)} to the one that also sends ` +
    "one acknowledgement for several frames.";
  return { vsPlain: against("plain"), vsBatchedPlain: Math.min(sharing, batching), remark };
}
