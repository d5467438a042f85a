// The keyholder's costly work, as plain messages and the function that does them. A server runs it in worker threads.
import { bytesOf, type Judge } from "@blindsum/core/scheme";
import { Stream } from "@blindsum/core/stream";
import { decapsulate } from "@blindsum/core/suites";

interface OfStream {
  /** The stream's canonical JSON. */
  stream: string;
}

export interface SpanToUnmask {
  secret: Uint8Array;
  chain: Uint8Array;
  window: number;
  from: number;
  to: number;
}

export type Job =
  /** Gives the shared secrets. */
  | { type: "decapsulate"; suite: string; secretKey: Uint8Array; ciphertexts: Uint8Array[] }
  /** Gives which of a manifest's entries are genuine, and their unmasking. */
  | ({ type: "check"; entries: Uint8Array; secrets: Uint8Array } & OfStream)
  /** Gives the verdicts on each run. */
  | ({ type: "judge"; tagKey: Uint8Array; verifyKey: Uint8Array; runs: Parameters<Judge>[] } & OfStream)
  /** Gives the one sum of the keyholder's shares. */
  | ({ type: "unmask"; spans: SpanToUnmask[] } & OfStream);

export type DoJob = (job: Job) => Promise<Uint8Array[]>;

const streams = new Map<string, Stream>();

export async function doJob(job: Job): Promise<Uint8Array[]> {
  if (job.type === "decapsulate") return decapsulate(job.suite, job.secretKey, job.ciphertexts);

  const stream = streams.get(job.stream) ?? new Stream(job.stream);
  streams.set(job.stream, stream);
  const scheme = await stream.scheme.keyholder();
  if (job.type === "check") {
    const { genuine, unmasking } = scheme.checkSegments(job.entries, job.secrets);
    return [genuine, unmasking];
  }
  const { proofs } = scheme;
  if (!proofs) throw new Error("this stream's scheme has no proofs");
  if (job.type === "judge") {
    const judge = proofs.judge(job.tagKey, job.verifyKey);
    return job.runs.map(([secret, run]) => judge(secret, run));
  }
  const { aggregator } = stream.scheme;
  const sum = new BigUint64Array(aggregator.sum.lanes);
  for (const span of job.spans) aggregator.add(sum, proofs.unmask(span.secret, span));
  return [bytesOf(sum)];
}
