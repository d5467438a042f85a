// What keeps this node from its work, as `status` and `flush` tell an operator.

import { BlindsumError, type ErrorCode } from "@blindsum/core/errors";
import { cannotCommit } from "@blindsum/server";
import type { Context } from "./context.js";
import { horizonAhead, horizonsAhead } from "./horizon.js";
import type { Link } from "./link/link.js";
import { Loop } from "./loop.js";
import { type Status, statusOf } from "./status.js";

export interface Fault {
  code: ErrorCode;
  /** Names the cause and the remedy. */
  message: string;
}

export interface Report extends Status {
  /** Absent while all is well. Unlike the rest, it is the view of the node that was asked. */
  faults?: Fault[];
}

/** A flush waits this long for a fault to pass. */
const FLUSH_PATIENCE_MS = 10_000;
const WATCH_MS = 250;
/** Keeps a report within one frame. */
const LISTED_STREAMS = 10;

export async function reportOf(context: Context, link: Link): Promise<Report> {
  const status = await statusOf(context);
  const ahead = await context.database.read((sql) => horizonsAhead(context, sql));
  const faults = [
    ...(await commitFaults(context, link)),
    ...(link.fault ? [link.fault] : []),
    ...ahead.slice(0, LISTED_STREAMS).map(horizonAhead),
    ...context.catalogue.refusals().slice(0, LISTED_STREAMS),
  ].map(({ code, message }) => ({ code, message }));
  return faults.length > 0 ? { ...status, faults } : status;
}

/** A keyholder that is only down does not count, since devices stream without it. Anyone may read the answer. */
export async function whyNotReady({ health }: Context, link: Link): Promise<string | undefined> {
  const cause = await health.check();
  if (cause) return cannotCommit("aggregator", cause);
  const code = link.fault?.code;
  return code && code !== "keyholder_unreachable"
    ? `the link to the keyholder is wrong (${code}); see status`
    : undefined;
}

/** Runs a flush, which is to call `giveUpIfStuck` whenever it waits. That throws once a fault has lasted. */
export async function watchingFlush(
  context: Context,
  link: Link,
  flush: (giveUpIfStuck: () => void) => Promise<void>,
): Promise<void> {
  const watch = new Loop(context.environment);
  let fault: Fault | undefined;
  let faultyMs = 0;
  let waits = false;
  watch.start("watching a flush", async () => {
    fault = waits ? (await commitFaults(context, link))[0] : undefined;
    faultyMs = fault ? faultyMs + WATCH_MS : 0;
    return WATCH_MS;
  });
  try {
    await flush(() => {
      waits = true;
      if (fault && faultyMs > FLUSH_PATIENCE_MS)
        throw new BlindsumError(fault.code, `the rounds are sealed and kept, but ${fault.message}`);
    });
  } finally {
    await watch.stop();
  }
}

async function commitFaults({ health }: Context, link: Link): Promise<Fault[]> {
  const faults: Fault[] = [];
  const cause = await health.check();
  if (cause) faults.push({ code: "aggregator_failed", message: cannotCommit("aggregator", cause) });
  const said = link.calls?.failure;
  if (said) faults.push({ code: "keyholder_failed", message: `the keyholder takes no rounds, and says: ${said}` });
  return faults;
}
