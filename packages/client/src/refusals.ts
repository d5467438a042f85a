// What a device does about each refusal by the aggregator. Whichever it is, the outbox keeps its readings.
import { BlindsumError, type ErrorCode } from "@blindsum/core/errors";

/** Trying again cannot change these. */
export const FINAL: readonly ErrorCode[] = [
  "bad_token",
  "revoked",
  "unknown_device",
  "foreign_chain",
  "bad_readings",
  "unsupported_protocol",
  "insecure_scheme",
  "threshold_too_low",
  "stream_retired",
];

/** The remedy for a retired stream is a new folder, so its owner must hear that the old one is not empty. */
export function finalRefusal(reason: BlindsumError, hasUndelivered: boolean): BlindsumError {
  if (reason.code !== "stream_retired" || !hasUndelivered) return reason;
  return new BlindsumError(reason.code, `${reason.message}; what was not delivered stays in this folder's outbox`);
}

/** The device has used up a limit, or a horizon is wrong. These pass, but only after hours, or when the aggregator's operator acts. */
export const AT_LIMIT: readonly ErrorCode[] = ["too_many_skips", "too_much_set_aside", "blocked", "horizon_ahead"];

/** Each of these is worth telling in an outage that has been told already, since its remedy differs. */
export const STATED: readonly ErrorCode[] = [
  ...AT_LIMIT,
  "aggregator_failed",
  "too_many_connections",
  "unknown_stream",
];
