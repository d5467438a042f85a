// What passes between a device's connection and the transaction that folds its frames.
import { LIMITS } from "@blindsum/core/limits";
import type { DeviceSpan, Frame } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import type { WindowsToCount } from "../store/counts.js";

export interface QueuedFrame extends Frame {
  /**
   * In a scheme with proofs: by number, the term that each verified reading gave. Verdicts are kept on their frame,
   * so that none is ever applied to other bytes that were sent under the same number.
   */
  verdicts?: Map<number, Uint8Array | "refused">;
}

/** What a commit means for one chain of one connection. */
export interface ChainCommit {
  chain: string;
  /** How its last frame ended. "unverified": at a reading that has no verdict. "untimely": the horizon lies ahead. */
  kind: "folded" | "gap" | "foreign" | "skipping" | "blocked" | "unverified" | "untimely";
  /** The committed cursor, or 0 where no frame was taken. */
  next: number;
  /** After a gap. */
  resendFrom: number;
  /** Where it is untimely. */
  horizon: number;
  /** Folded. */
  readings: number;
  repeats: number;
  rejected: number;
  excess: number;
  expired: number;
  outside: number;
}

export function uncountedIn({ rejected, excess, expired, outside }: ChainCommit): number {
  return rejected + excess + expired + outside;
}

/** A device's connection, as folding sees it. */
export interface Sender {
  readonly device: string;
  readonly stream: Stream;
  readonly span: DeviceSpan;
  committed(outcome: ChainCommit): void;
  pause(): void;
  resume(): void;
}

/** Where a connection's frames wait. */
export interface Intake {
  submit(sender: Sender, chain: string, frame: Frame): void;
  /** The connection is gone, and its device still has whatever was not acknowledged. */
  forget?(sender: Sender): void;
}

/** Each connection's frames by chain, in the order of arrival. */
export type Batch = ReadonlyMap<Sender, { frames: Map<string, QueuedFrame[]> }>;

/** What a queued frame costs beyond its data. */
const FRAME_OVERHEAD_BYTES = 512;
/** What one connection may have queued. An honest device stays under this by itself. */
export const SENDER_BYTES: number = LIMITS.bytesInFlight + LIMITS.frameBytes;

export function weightOf(frame: Frame): number {
  return frame.data.length + FRAME_OVERHEAD_BYTES;
}

/** The first device to name each chain. */
export function ownersOf(batch: Batch): Map<string, string> {
  const owners = new Map<string, string>();
  for (const [sender, { frames }] of batch) {
    for (const id of frames.keys()) if (!owners.has(id)) owners.set(id, sender.device);
  }
  return owners;
}

/** The windows that each device sends readings for, in streams that have `maxReadings`. */
export function windowsToCount(batch: Batch): WindowsToCount {
  const wanted: WindowsToCount = new Map();
  for (const [{ device, stream }, { frames }] of batch) {
    if (stream.definition.maxReadings === undefined) continue;
    const windows = wanted.get(device)?.windows ?? new Set();
    for (const ofChain of frames.values()) for (const { window } of ofChain) windows.add(window);
    wanted.set(device, { stream, windows });
  }
  return wanted;
}
