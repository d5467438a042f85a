// The keyholder's face of the masked scheme: it checks segments against their pads, and takes the pads off Φ.
import { bytesOf, lanesOf, type Shape, subtractLanes } from "../../lanes/lanes.js";
import { chainReadingsFor } from "../lane-sums.js";
import type { CheckedSegments, KeyholderFace, SchemeSubject } from "../scheme.js";
import { ENTRY, SECRET_BYTES, type Span, spanReader } from "../segments.js";
import { chainKeyOf, PadSum } from "./unmask.js";

export function maskedKeyholder(
  stream: SchemeSubject,
  shape: Shape,
  chainReadings = chainReadingsFor(shape),
): KeyholderFace {
  const spansOf = spanReader(stream, chainReadings);
  return {
    makeOwnKeys: () => undefined,
    exchangeKeys: (_inviteSecret, decapsulate) => decapsulate(),
    checkSegments: (entries, secrets) => checkPads(shape, spansOf(entries), entries, secrets),
    decrypt(_keys, phi, padSum) {
      const theta = unmask(shape, phi, padSum);
      // Every plaintext's check lane is zero.
      return theta[0] === 0n ? theta : "range";
    },
  };
}

export function unmask(shape: Shape, phi: Uint8Array, padSum: Uint8Array): BigUint64Array {
  const theta = lanesOf(new Uint8Array(phi));
  subtractLanes(shape, theta, lanesOf(padSum), 0);
  return theta;
}

/** A segment's check lane is that of its pads, which only the device and the keyholder can know. */
function checkPads(
  shape: Shape,
  spans: (Span | undefined)[],
  entries: Uint8Array,
  secrets: Uint8Array,
): CheckedSegments {
  if (secrets.length !== spans.length * SECRET_BYTES) throw new RangeError("each entry needs one secret");
  const pads = new PadSum(shape);
  const view = new DataView(entries.buffer, entries.byteOffset, entries.length);
  const genuine = new Uint8Array(spans.length);
  spans.forEach((span, index) => {
    if (!span) return;
    const at = index * (ENTRY.check + 8);
    const secret = secrets.subarray(index * SECRET_BYTES, (index + 1) * SECRET_BYTES);
    const key = chainKeyOf(secret, entries.subarray(at + ENTRY.chain, at + ENTRY.epoch));
    genuine[index] = Number(pads.add(key, span) === view.getBigUint64(at + ENTRY.check, true));
  });
  return { genuine, unmasking: bytesOf(pads.sum) };
}
