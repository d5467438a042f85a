// Does jobs in worker threads, since one McEliece decapsulation, or a frame of proofs, would stall every socket.
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { BlindsumError } from "@blindsum/core/errors";
import { Serial } from "@blindsum/core/support";
import { builtFile } from "@blindsum/node";
import type { Job, JobResult } from "./jobs.js";

/** Each thread takes some 15 MB, and more than this would outrun one link. */
const MOST_PROOF_THREADS = 4;

/** Starts with its first job, and again after a crash. */
class Thread {
  waiting = 0;
  readonly #jobs = new Serial();
  #worker: Worker | undefined;

  async run(job: Job): Promise<Uint8Array[]> {
    this.waiting++;
    const result = await this.#jobs.run(() => this.#ask(job)).finally(() => this.waiting--);
    if ("code" in result) throw new BlindsumError(result.code, result.message);
    return result.results;
  }

  async close(): Promise<void> {
    await this.#jobs.run(() => this.#worker?.terminate());
  }

  async #ask(job: Job): Promise<JobResult> {
    // The host program's own flags may not suit a worker.
    this.#worker ??= new Worker(builtFile("worker.js"), { execArgv: [] }).on("error", () => {
      this.#worker = undefined;
    });
    this.#worker.postMessage(job);
    const [result] = await once(this.#worker, "message");
    return result;
  }
}

export class Workers {
  /** Enrolments have a thread of their own, so that a new fleet does not hold up the readings of an old one. */
  readonly #enrolling = new Thread();
  readonly #proving = Array.from(
    { length: Math.max(1, Math.min(MOST_PROOF_THREADS, availableParallelism() - 1)) },
    () => new Thread(),
  );
  #closed = false;

  async run(job: Job): Promise<Uint8Array[]> {
    if (this.#closed) throw new Error("the keyholder is stopping");
    if (job.type === "decapsulate") return this.#enrolling.run(job);
    return this.#proving.reduce((idlest, thread) => (thread.waiting < idlest.waiting ? thread : idlest)).run(job);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([this.#enrolling, ...this.#proving].map((thread) => thread.close()));
  }
}
