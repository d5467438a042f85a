// The first step of a release: judging a manifest, and spending its numbers in the ledger.
import { BlindsumError, hasCode } from "@blindsum/core/errors";
import { LIMITS } from "@blindsum/core/limits";
import { type Acceptance, joinSecrets, ManifestReview, type Refusal } from "@blindsum/core/review";
import { badManifest, decodeManifest, entryBytes, roundIdOf } from "@blindsum/core/round";
import { bytesOf, type CheckedSegments } from "@blindsum/core/scheme";
import type { Stream } from "@blindsum/core/stream";
import { type Batched, type Outcome, refusalOrThrow } from "./batches.js";
import { type Context, servedStream } from "./context.js";
import { Spending } from "./store/ledger.js";
import type { Answer } from "./store/rounds.js";

/** About 20 ms of work, after which pings and subscribers get a turn. */
const SLICE_ENTRIES = 4096;
const SLICE_PAD_BYTES = 16 * 1024 * 1024;
/** In a larger manifest, a worker thread computes the pads while this one reads the ledger. */
const SLICES_WORTH_A_THREAD = 4;
/** An offer costs about as much as this many of its entries. */
const ENTRIES_LIKE_AN_OFFER = 16;

export interface Offer extends Batched {
  stream: string;
  manifest: Uint8Array;
}

type Judgement =
  /** Nothing is to be stored. */
  | { outcome: Outcome<Answer> }
  /** `kept` is what the scheme needs once Φ comes. */
  | { verdict: Acceptance | Refusal; spending: Spending; kept: Uint8Array };

export function offerOf(context: Context, stream: string, round: string, manifest: Uint8Array): Offer {
  const known = context.store.streams.find(stream)?.stream;
  const slices = known ? manifest.length / sliceBytesOf(known) : 0;
  return { stream, round, manifest, share: slices + ENTRIES_LIKE_AN_OFFER / SLICE_ENTRIES };
}

/** Takes one turn. Each offer is judged only once the one before it is in the ledger. */
export async function answerOffers(context: Context, offers: Offer[]): Promise<Outcome<Answer>[]> {
  // A large offer is alone, and is judged before the transaction so that commands need not wait for that.
  const first = offers[0] && (await judge(context, offers[0]));
  if (offers.length === 1 && first && "outcome" in first) return [first.outcome];

  const stopTimer = context.metrics.commitSeconds.startTimer();
  const outcomes: Outcome<Answer>[] = [];
  await context.turns.transaction(async () => {
    for (const offer of offers) {
      const judgement = (outcomes.length === 0 && first) || (await judge(context, offer));
      outcomes.push(await record(context, offer, judgement));
    }
  });
  stopTimer();
  return outcomes;
}

async function judge(context: Context, offer: Offer): Promise<Judgement> {
  try {
    return await review(context, offer);
  } catch (error) {
    if (!hasCode(error, "bad_manifest", "unknown_stream", "insecure_scheme", "over_capacity")) {
      return { outcome: refusalOrThrow(error) };
    }
    return { outcome: { accepted: false, code: error.code, faults: new Uint8Array() } };
  }
}

async function review(context: Context, { stream: digest, round: id, manifest }: Offer): Promise<Judgement> {
  const { store, environment, metrics } = context;
  const { stream } = servedStream(context, digest);
  if (manifest.length > LIMITS.segmentsInRound * entryBytes(stream)) {
    throw new BlindsumError("over_capacity", "the manifest has too many segments");
  }
  if (roundIdOf(stream, manifest) !== id) throw badManifest("it does not match the round's id");
  const earlier = store.rounds.answerTo(id);
  if (earlier) {
    metrics.repeats.inc();
    return { outcome: earlier };
  }

  const scheme = await stream.scheme.keyholder();
  const isLarge = manifest.length > SLICES_WORTH_A_THREAD * sliceBytesOf(stream);
  const check = async (entries: Uint8Array, secrets: Uint8Array): Promise<CheckedSegments> =>
    isLarge ? checkInThread(context, stream, entries, secrets) : scheme.checkSegments(entries, secrets);
  const rules = new ManifestReview(stream, store.horizons.of(digest));
  const padSum = new BigUint64Array(stream.scheme.aggregator.sum.lanes);
  const spending = new Spending();
  for (let at = 0; at < manifest.length; at += sliceBytesOf(stream)) {
    // Hashing a large manifest has taken a turn already.
    if (at > 0 || isLarge) await environment.breathe();
    const slice = manifest.subarray(at, at + sliceBytesOf(stream));
    const entries = decodeManifest(stream, slice);
    const known = store.devices.findAll(digest, new Set(entries.map(({ device }) => device)));
    const devices = entries.map(({ device }) => known.get(device));
    const checking = check(slice, joinSecrets(devices.map((device) => device?.secret)));
    // If the look-up throws, nothing waits for this.
    checking.catch(() => {});
    const lookups = store.ledger.lookUp(
      // An unknown device has no number, and the review refuses it.
      entries.map(({ chain, window, from, to }, index) => ({
        device: devices[index]?.number ?? 0,
        chain,
        window,
        from,
        to,
      })),
    );
    const { genuine, unmasking } = await checking;
    stream.scheme.aggregator.add(padSum, unmasking);
    entries.forEach((entry, index) => {
      const device = devices[index];
      const spent = lookups[index]?.spent !== false;
      rules.add(entry, device && { genuine: genuine[index] === 1, revoked: device.revoked, spent });
    });
    spending.add(lookups);
  }
  // With proofs, unmasking is work for each reading. That waits for Φ, and needs the manifest then.
  return { verdict: rules.verdict(), spending, kept: scheme.proofs ? manifest : bytesOf(padSum) };
}

async function record({ store, environment }: Context, offer: Offer, judgement: Judgement): Promise<Outcome<Answer>> {
  if ("outcome" in judgement) return judgement.outcome;
  const { verdict, spending, kept } = judgement;
  if (!verdict.accepted) {
    store.rounds.refuse(offer.round, verdict.code, verdict.faults);
    return verdict;
  }
  await store.ledger.write(spending, () => environment.breathe());
  const round = { id: offer.round, stream: offer.stream, acceptedAt: environment.now(), summary: verdict.summary };
  return { accepted: true, serial: store.rounds.accept(round, kept) };
}

async function checkInThread(
  { doJob }: Context,
  stream: Stream,
  slice: Uint8Array,
  secrets: Uint8Array,
): Promise<CheckedSegments> {
  // A view would take the whole manifest with it.
  const entries = new Uint8Array(slice);
  const [genuine, unmasking] = (await doJob({ type: "check", stream: stream.canonical, entries, secrets })) as [
    Uint8Array,
    Uint8Array,
  ];
  return { genuine, unmasking };
}

function sliceBytesOf(stream: Stream): number {
  return entryBytes(stream) * Math.min(SLICE_ENTRIES, Math.floor(SLICE_PAD_BYTES / stream.layout.plaintext.bytes));
}
