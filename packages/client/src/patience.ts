import { type BlindsumError, hasCode } from "@blindsum/core/errors";
import { backoffMs, type Environment, sleep } from "@blindsum/core/support";

/** How long a first contact is retried: enough for a server that was started a moment ago, yet a typo shows soon. */
export const FIRST_CONTACT_MS = 5000;

/** About ten seconds of back-off. */
const BUSY_NOTICE_AFTER = 7;

export function isOutage(error: unknown): error is BlindsumError {
  return hasCode(
    error,
    "unreachable",
    "proxy_failed",
    "connection_lost",
    "timeout",
    "keyholder_unreachable",
    "aggregator_failed",
    "keyholder_failed",
  );
}

/** Retries through an outage of about `patienceMs`. A busy server is making progress, and is waited for. */
export async function withPatience<T>(
  environment: Environment,
  patienceMs: number,
  attempt: () => Promise<T>,
): Promise<T> {
  let waitedMs = 0;
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      const busy = hasCode(error, "busy");
      if (!busy && (!isOutage(error) || waitedMs >= patienceMs)) throw error;
      if (busy && failures === BUSY_NOTICE_AFTER)
        environment.log.warn({ code: "busy" }, "enrolment is busy; it keeps trying");
      const ms = busy
        ? backoffMs(environment, failures)
        : Math.min(backoffMs(environment, failures), patienceMs - waitedMs);
      if (!busy) waitedMs += ms;
      await sleep(environment, ms);
    }
  }
}
