// Decides what becomes of each new reading that may not simply be folded: it is outside, expired, excess or rejected.
import { ciphertextsIn, type DeviceSpan, isInSpan, type Sieve } from "@blindsum/core/round";
import type { DeviceCounts } from "../store/device-counts.js";
import type { ChainCommit, QueuedFrame } from "./batch.js";

/** Why all of a device's readings in a window are left out, if they are. */
export function exclusionOf(span: DeviceSpan, horizon: number, window: number): "outside" | "expired" | undefined {
  if (!isInSpan(span, window)) return "outside";
  return window < horizon ? "expired" : undefined;
}

export function leavingOut(outcome: ChainCommit, as: "outside" | "expired"): Sieve {
  return (from, to) => {
    outcome[as] += to - from;
    return { to };
  };
}

/** For a stream that has `maxReadings`. */
export function sieveOf(counts: DeviceCounts, frame: QueuedFrame, outcome: ChainCommit): Sieve {
  const { stream } = counts;
  return (from, to) => {
    // Verdicts past the last rejection are neither used nor told, so a large batch buys no more tries.
    if (counts.isBlocked) return undefined;

    const room = counts.roomIn(frame.window);
    if (room === 0) {
      counts.noteExcess(to - from);
      outcome.excess += to - from;
      return { to };
    }
    if (!stream.scheme.aggregator.proofs) {
      const end = Math.min(to, from + room);
      counts.raise(frame.window, end - from);
      return { to: end, terms: ciphertextsIn(stream, frame, from, end) };
    }

    const verdict = frame.verdicts?.get(from);
    if (!verdict) return undefined;
    counts.raise(frame.window, 1);
    if (verdict !== "refused") return { to: from + 1, terms: verdict };
    counts.noteRejection();
    outcome.rejected++;
    return { to: from + 1 };
  };
}
