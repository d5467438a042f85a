import type { Device } from "@blindsum/client/internal";
import { BlindsumError } from "@blindsum/core/errors";
import type { ReadOptions, Tally } from "@blindsum/ingest";
import { STOP_GRACE_MS, STOPPED, sendLines, unlessStopped } from "@blindsum/ingest";
import type { Subscription } from "@blindsum/ingest/broker";
import { brokerOf } from "../broker-flags.js";
import { noteSummary } from "../feeding.js";
import { noteHeld } from "../held.js";
import type { LiveFlags } from "../live-flags.js";
import { stopSignal } from "../shutdown.js";
import { note } from "../terminal.js";

export async function sendLive(
  device: Device,
  broker: Subscription | undefined,
  readOptions: ReadOptions,
  flags: LiveFlags,
): Promise<void> {
  const options = { ...readOptions, maxAgeMs: flags.maxAge, backfill: flags.backfill };
  const signal = stopSignal();
  let tally: Tally;
  if (broker) {
    const { sendMessages } = await import("@blindsum/ingest/mqtt");
    tally = await sendMessages(device, broker, options, signal);
  } else {
    if (process.stdin.isTTY) note("reading standard input: CSV with a header, or JSON Lines; Ctrl-D ends it");
    tally = await sendLines(device, process.stdin, options, signal);
  }
  const delivered = device.endInput({ final: false }).then(() => device.flush());
  const isDelivered = (await unlessStopped(delivered, signal, STOP_GRACE_MS)) !== STOPPED;
  noteSummary(tally, broker ? "message" : "row", [device]);
  if (isDelivered) await noteHeld([device]);
  else note("some are not yet delivered; they are safe in the outbox, and go when `blindsum send` next runs");
  if (tally.sent === 0 && tally.bad + tally.empty > 0 && !signal.aborted && !options.skipBadRows) {
    throw new BlindsumError(
      "bad_rows",
      "no row gave a reading; correct those named above, or check the names of the fields",
    );
  }
}

export async function subscriptionOf(url: string, flags: LiveFlags): Promise<Subscription> {
  const { checkSubscription } = await import("@blindsum/ingest/mqtt");
  const subscription = { ...brokerOf(url, flags), topics: flags.topic ?? [], clientId: flags.mqttClientId };
  checkSubscription(subscription);
  return subscription;
}
