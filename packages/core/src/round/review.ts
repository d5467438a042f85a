// The keyholder's judgement of a manifest: whether the round that it lists may be decrypted.

import { bytesOf } from "../lanes/lanes.js";
import type { KeyholderFace } from "../scheme/scheme.js";
import type { Stream } from "../stream/stream.js";
import type { Participation } from "../stream/totals.js";
import { allowedShare } from "./balance.js";
import { isValidSpan } from "./fold.js";
import { badManifest, compareEntries, type ManifestEntry, SEGMENT_FAULTS, type SegmentFault } from "./manifest.js";
import { type DeviceSpan, isInSpan } from "./ranges.js";

/** What the keyholder has on record for one entry of a manifest. */
export interface Known {
  /** Its device's. */
  secret: Uint8Array;
  revoked: boolean;
  span: DeviceSpan;
  /** Whether the ledger has any of the entry's numbers. */
  spent: boolean;
}

export interface RoundSummary extends Participation {
  devices: number;
  /** In order. */
  windows: number[];
}

export interface Refusal {
  accepted: false;
  code: "bad_segments" | "too_few_devices" | "over_capacity" | "unbalanced";
  /** For each entry, its index in SEGMENT_FAULTS. Empty unless the code is bad_segments. */
  faults: Uint8Array;
}

export interface Acceptance {
  accepted: true;
  summary: RoundSummary;
  /** What the scheme takes off Φ. */
  unmasking: Uint8Array;
}

/** Entries are added one by one, so that the caller can pause. */
export class ManifestReview {
  readonly #stream: Stream;
  readonly #scheme: KeyholderFace;
  readonly #horizon: number;
  readonly #unmasking: BigUint64Array;
  readonly #faults: number[] = [];
  readonly #readingsOfDevices: number[] = [];
  readonly #windows = new Set<number>();
  #previous: ManifestEntry | undefined;
  /** Of the device under review. */
  readonly #readingsInWindows = new Map<number, number>();
  /** Of the chain under review: the end of its last good entry. */
  #chainEnd = 0;

  /** `horizon` is the oldest window of which the ledger still has every number. */
  constructor(stream: Stream, scheme: KeyholderFace, horizon: number = Number.NEGATIVE_INFINITY) {
    this.#stream = stream;
    this.#scheme = scheme;
    this.#horizon = horizon;
    this.#unmasking = new BigUint64Array(stream.scheme.aggregator.sum.lanes);
  }

  /** `known` is undefined where the stream has no such device. */
  add(entry: ManifestEntry, known: Known | undefined): void {
    const previous = this.#previous;
    // The order keeps each device's and each chain's entries together, which the counts below rely on.
    if (previous && compareEntries(previous, entry) > 0) throw badManifest("its entries are out of order");
    if (previous?.device !== entry.device) {
      this.#readingsOfDevices.push(0);
      if (this.#readingsInWindows.size > 0) this.#readingsInWindows.clear();
    }
    if (previous?.device !== entry.device || previous.chain !== entry.chain) this.#chainEnd = 0;
    this.#previous = entry;

    const fault = this.#faultOf(entry, known);
    this.#faults.push(SEGMENT_FAULTS.indexOf(fault));
    if (fault !== "none") return;
    this.#chainEnd = entry.to;
    this.#readingsOfDevices[this.#readingsOfDevices.length - 1]! += entry.to - entry.from;
    this.#windows.add(entry.window);
  }

  #faultOf(entry: ManifestEntry, known: Known | undefined): SegmentFault {
    if (!known) return "unknown_device";
    if (entry.epoch !== 0 || !isValidSpan(this.#stream, entry.window, entry.from, entry.to)) return "bad_range";
    if (known.spent) return "already_released";
    if (known.revoked) return "revoked";
    if (!this.#scheme.checkSegment(known.secret, entry, this.#unmasking)) return "wrong_check";
    if (!isInSpan(known.span, entry.window)) return "outside_span";
    if (entry.window < this.#horizon) return "expired";
    if (entry.from < this.#chainEnd) return "overlap";
    return this.#fitsInWindow(entry) ? "none" : "too_many_readings";
  }

  /** Counts the entry towards its device's `maxReadings`, if there is room for it. */
  #fitsInWindow({ window, from, to }: ManifestEntry): boolean {
    const { maxReadings } = this.#stream.definition;
    if (maxReadings === undefined) return true;
    const readings = (this.#readingsInWindows.get(window) ?? 0) + to - from;
    if (readings > maxReadings) return false;
    this.#readingsInWindows.set(window, readings);
    return true;
  }

  verdict(): Acceptance | Refusal {
    const { minDevices, layout } = this.#stream;
    const refuse = (code: Refusal["code"], faults: number[] = []): Refusal => ({
      accepted: false,
      code,
      faults: Uint8Array.from(faults),
    });
    if (this.#faults.some((fault) => fault !== 0)) return refuse("bad_segments", this.#faults);

    const ascending = Float64Array.from(this.#readingsOfDevices).sort();
    const devices = ascending.length;
    if (devices < minDevices) return refuse("too_few_devices");
    const readings = sumOf(ascending);
    if (readings > layout.capacity) return refuse("over_capacity");
    const isPooled = this.#windows.size > 1;
    if (isPooled && ascending[devices - 1]! > allowedShare(this.#stream, ascending)) return refuse("unbalanced");

    return {
      accepted: true,
      unmasking: bytesOf(this.#unmasking),
      summary: {
        devices,
        readings,
        busiestReadings: sumOf(ascending.subarray(devices - (minDevices - 1))),
        windows: [...this.#windows].sort((a, b) => a - b),
      },
    };
  }
}

function sumOf(numbers: Float64Array): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}
