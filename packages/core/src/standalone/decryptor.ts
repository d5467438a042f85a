import { fromHex, sameBytes, toHex } from "../bytes.js";
import { deriveDeviceSecret, deviceIdOfExchange, type KeyExchange } from "../enrolment/key-exchange.js";
import { fingerprintOf, type KeyPair, requireSecretKey } from "../enrolment/keys.js";
import { DEFAULT_SUITE, type SuiteName } from "../enrolment/suite-names.js";
import { decapsulate, generateSuiteKeys } from "../enrolment/suites.js";
import { BlindsumError } from "../errors.js";
import { decodeManifest, type ManifestEntry, SEGMENT_FAULTS, type SegmentFault } from "../round/manifest.js";
import { countWithin, type Ranges, union } from "../round/ranges.js";
import { ManifestReview, type Refusal } from "../round/review.js";
import type { Stream } from "../stream/stream.js";
import { roundTotals, tallyFields } from "../stream/totals.js";
import type { StreamDefinition, Totals } from "../stream/types.js";
import { groupBy } from "../support/collections.js";
import { NO_INVITE } from "./encryptor.js";
import { parseEnrolment } from "./portable.js";
import { LocalSum, type Sum } from "./sum.js";
import { requireStandalone } from "./supported.js";

/** The keyholder's part, without a server. It applies the same rules, with a ledger that lasts as long as it does. */
export interface Decryptor<Definition extends StreamDefinition = StreamDefinition> {
  enrol(enrolment: KeyExchange): Promise<void>;
  /** Refuses a sum over too few devices, or one with a reading that it has decrypted before. */
  decrypt(sum: Sum): { devices: number; readings: number; values: Totals<Definition> };
}

/** Keys for a stream: those of `suite`, or Ψ and its factors for the paper's scheme. */
export async function generateKeys(
  stream: Stream,
  options: { suite?: SuiteName; insecure?: boolean } = {},
): Promise<KeyPair> {
  requireStandalone(stream, options.insecure);
  const scheme = await stream.scheme.keyholder();
  return scheme.makeOwnKeys() ?? generateSuiteKeys(options.suite ?? DEFAULT_SUITE);
}

export async function createDecryptor<Definition extends StreamDefinition>(
  stream: Stream<Definition>,
  keys: KeyPair,
  options: { insecure?: boolean } = {},
): Promise<Decryptor<Definition>> {
  requireStandalone(stream, options.insecure);
  requireSecretKey(keys);
  const scheme = await stream.scheme.keyholder();
  const fingerprint = fingerprintOf(keys.publicKey);
  const secrets = new Map<string, Uint8Array>();
  const ledger = new Map<string, Ranges>();

  return {
    async enrol(given) {
      const enrolment = parseEnrolment(given);
      const { keyId, ciphertexts } = enrolment.parts[0]!;
      if (!sameBytes(enrolment.stream, fromHex(stream.digest)) || !sameBytes(keyId, fingerprint)) {
        throw new BlindsumError("wrong_key", "this enrolment was made for another stream or public key");
      }
      const { suite } = keys.publicKey;
      const shared = await scheme.exchangeKeys(NO_INVITE, () => decapsulate(suite, keys.secretKey, ciphertexts));
      secrets.set(toHex(deviceIdOfExchange(enrolment)), deriveDeviceSecret(suite, enrolment, shared));
    },

    decrypt(sum) {
      if (!(sum instanceof LocalSum) || sum.stream.digest !== stream.digest) {
        throw new BlindsumError("wrong_stream", "this is not a sum of the decryptor's stream");
      }
      // The rules see only what the bytes say, so that no second spelling of an id can pass for another chain.
      const entries = decodeManifest(stream, sum.manifest());
      const review = new ManifestReview(stream, scheme);
      for (const entry of entries) {
        const secret = secrets.get(entry.device);
        const spent = countWithin(ledger.get(chainOf(entry)) ?? [], entry.from, entry.to) > 0;
        review.add(entry, secret && { secret, revoked: false, span: {}, spent });
      }
      const verdict = review.verdict();
      if (!verdict.accepted) throw explain(stream, verdict);
      for (const [chain, own] of groupBy(entries, chainOf)) {
        const ranges: Ranges = own.map(({ from, to }) => [from, to]);
        ledger.set(chain, union(ledger.get(chain) ?? [], ranges));
      }

      const theta = scheme.decrypt(keys, sum.phi, verdict.unmasking);
      const tallies = typeof theta !== "string" && tallyFields(stream, theta, verdict.summary);
      if (!tallies)
        throw new BlindsumError("suspect", "the fields' ranges rule this total out; a ciphertext was altered");
      const { devices, readings } = verdict.summary;
      return { devices, readings, values: roundTotals(stream, tallies) as Totals<Definition> };
    },
  };
}

function chainOf({ device, chain }: ManifestEntry): string {
  return device + chain;
}

function explain(stream: Stream, { code, faults }: Refusal): BlindsumError {
  if (code === "too_few_devices") return new BlindsumError(code, `a sum needs at least ${stream.minDevices} devices`);
  if (code === "over_capacity")
    return new BlindsumError(code, `a sum holds at most ${stream.layout.capacity} readings`);
  if (code === "unbalanced") {
    return new BlindsumError(code, "one device has more of this sum than maxImbalance allows; leave some of it out");
  }
  const fault = SEGMENT_FAULTS[faults.find((index) => index > 0) ?? 0] as Exclude<SegmentFault, "none">;
  return new BlindsumError(
    fault,
    `the sum is refused (${fault}); enrol each device, and add each ciphertext only once`,
  );
}
