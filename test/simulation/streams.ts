// The streams that a seed chooses among, and the keys that they are served with.
import { type KeyPair, keyPair } from "@blindsum/core/enrolment";
import { deriveStreamKey, withCommitments } from "@blindsum/core/scheme";
import { defineStream, type Round, type Stream } from "@blindsum/core/stream";
import type { Dice } from "./dice.js";

/** Reading n has 1 at place n and 0 elsewhere, so a total shows how often each reading is in it. */
export const COUNTERS = 64;
/** They hide nothing, and go with a stand-in for the KEM: a real one would take longer than all the rest of a seed. */
export const KEYS = keyPair({ suite: "xwing", bytes: Buffer.from("public") }, Buffer.from("secret"));

export interface ChosenStream {
  /** As its author defines it, before the keyholder commits to its keys. */
  agreed: Stream;
  served: Stream;
  /** Where the scheme cannot use `KEYS`. */
  ownKeys: KeyPair | undefined;
}

const VECTOR = { counters: { type: "vector", length: COUNTERS, min: 0, max: 1, required: true } };
const BITS = { counters: { type: "bits", width: COUNTERS, required: true } };
/** No register rises by `max` in a whole seed, so every sample is plausible whatever the clock does. */
const REGISTER = { register: { type: "counter", max: 1000, required: true } };
const GAUGE = { level: { type: "gauge", min: 0, max: 1000, maxGap: "1h", required: true } };

const prepared = new Map<string, Promise<ChosenStream>>();

export function chooseStream(dice: Dice, version: number): Promise<ChosenStream> {
  const minDevices = dice.pick(version === 1 ? [2, 3] : [2, 2, 3]);
  const crowds = version === 2 && {
    version,
    crowd: dice.pick([undefined, undefined, 3]),
    wait: dice.pick(["600ms", "1500ms"]),
    poolEvery: dice.pick([undefined, "2d", "2s"]),
  };
  const definition = { name: "counters", interval: "1s", minDevices, ...crowds, ...chooseRules(dice, version) };
  const key = JSON.stringify(definition);
  const chosen = prepared.get(key) ?? prepare(defineStream(JSON.parse(key)));
  prepared.set(key, chosen);
  return chosen;
}

function chooseRules(dice: Dice, version: number): object {
  if (version === 1 && dice.chance(0.1)) return { scheme: "paper", code: "hamming-3", fields: BITS };
  const scheme = dice.pick(["masked", "tagged", "proved"]);
  // Each ε gives noise of about one unit.
  const noiseOf = (epsilon: number) => (scheme === "proved" && dice.chance(0.25) ? { epsilon } : undefined);
  if (dice.chance(0.25)) {
    const fields = dice.pick([REGISTER, REGISTER, GAUGE, { ...REGISTER, ...GAUGE }]);
    return { scheme, fields, settle: dice.pick([undefined, "100ms"]), noise: noiseOf(1000) };
  }
  const maxReadings = dice.pick([1, 4, ...(scheme === "proved" ? [COUNTERS] : [undefined, undefined])]);
  return {
    scheme,
    fields: scheme === "tagged" ? dice.pick([VECTOR, BITS]) : VECTOR,
    maxImbalance: dice.pick([undefined, undefined, 1, 2]),
    maxReadings,
    noise: noiseOf(COUNTERS * (maxReadings ?? 1)),
  };
}

/** A scheme's faces are imported on first use. That takes real time, so within a run it would reorder the events. */
async function prepare(agreed: Stream): Promise<ChosenStream> {
  const served = withCommitments(agreed, KEYS);
  await served.scheme.device();
  await served.scheme.aggregator.proofs?.verifier(deriveStreamKey(KEYS, served, "verify"));
  return { agreed, served, ownKeys: (await served.scheme.keyholder()).makeOwnKeys() };
}

/** How often each reading is in a round. Among bits, one that is there twice cancels out, and the count betrays it. */
export function countersOf({ values }: Round): number[] {
  const { sum = [], xor } = (values.counters ?? {}) as { sum?: number[]; xor?: string };
  return xor === undefined ? sum : Array.from(xor, Number);
}
