// The keyholder's costly work, as plain messages and the function that does them. A server runs it in worker threads.
import { assert, type ErrorCode } from "@blindsum/core/errors";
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
  /** Gives the verdicts on each run. */
  | ({ type: "judge"; tagKey: Uint8Array; verifyKey: Uint8Array; runs: Parameters<Judge>[] } & OfStream)
  /** Gives the one sum of the keyholder's shares. */
  | ({ type: "unmask"; spans: SpanToUnmask[] } & OfStream);

/** What a worker thread sends back. */
export type JobResult = { results: Uint8Array[] } | { code: ErrorCode; message: string };

export type DoJob = (job: Job) => Promise<Uint8Array[]>;

const streams = new Map<string, Stream>();

export async function doJob(job: Job): Promise<Uint8Array[]> {
  if (job.type === "decapsulate") return decapsulate(job.suite, job.secretKey, job.ciphertexts);

  const stream = streams.get(job.stream) ?? new Stream(job.stream);
  streams.set(job.stream, stream);
  const { proofs } = await stream.scheme.keyholder();
  assert(proofs, "only a scheme with proofs has work for each reading");
  if (job.type === "judge") {
    const judge = proofs.judge(job.tagKey, job.verifyKey);
    return job.runs.map(([secret, run]) => judge(secret, run));
  }
  const { aggregator } = stream.scheme;
  const sum = new BigUint64Array(aggregator.sum.lanes);
  for (const span of job.spans) aggregator.add(sum, proofs.unmask(span.secret, span));
  return [bytesOf(sum)];
}
