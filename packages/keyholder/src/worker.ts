// The program of a worker thread.
import { parentPort } from "node:worker_threads";
import { BlindsumError } from "@blindsum/core/errors";
import { doJob, type Job, type JobResult } from "./jobs.js";

parentPort?.on("message", async (job: Job) => {
  let result: JobResult;
  try {
    result = { results: await doJob(job) };
  } catch (error) {
    if (!(error instanceof BlindsumError)) throw error;
    result = { code: error.code, message: error.message };
  }
  parentPort?.postMessage(result);
});
