/** Feeds a device from an MQTT broker. */

import { BlindsumError, quote } from "@blindsum/core/errors";
import type { IPublishPacket } from "mqtt";
import type { LiveOptions } from "../live/lasting-mistakes.js";
import { LiveFeed } from "../live/live.js";
import { type Sink, STOP_GRACE_MS, STOPPED, unlessStopped } from "../sink.js";
import type { Tally } from "../tally.js";
import { checkBroker, connectTo, nameOf, type Subscription, watchConnection } from "./broker.js";
import { matchesFilter, mergeFilters } from "./filters.js";
import { Intake } from "./intake.js";
import { MessageRows } from "./messages.js";
import { recordNumber } from "./redeliveries.js";
import { Session } from "./session.js";
import { Silence } from "./silence.js";

/** Well within the client's keep-alive period of a minute. */
const TICK_MS = 10_000;

export function checkSubscription(subscription: Subscription): void {
  checkBroker(subscription);
  if (subscription.topics.length === 0) {
    throw new BlindsumError("usage", "--mqtt needs --topic, such as --topic 'sensors/+/power'");
  }
  mergeFilters(subscription.topics);
}

/** Runs until the signal. A message is acknowledged only once the outbox has its reading. */
export async function sendMessages(
  sink: Sink,
  broker: Subscription,
  options: LiveOptions,
  signal: AbortSignal,
): Promise<Tally> {
  checkSubscription(broker);
  const { note } = options;
  const feed = new LiveFeed(sink, "MQTT", options, signal);
  const session = new Session(sink, broker, note);
  if ((await unlessStopped(session.save(signal), signal)) === STOPPED) return feed.tally;

  const send = senderOf(feed, sink, broker.topics, session.clientId);
  const silence = new Silence(broker.topics, note);
  let fail = (_error: unknown): void => {};
  const failure = new Promise<never>((_, reject) => {
    fail = reject;
  });
  const client = connectTo(broker, { clientId: session.clientId, clean: false, resubscribe: false });
  watchConnection(client, broker, note, fail);
  session.keep(client, signal, fail);
  const intake = new Intake(client, {
    take(packet) {
      session.heard(client, packet.topic);
      silence.heard(packet.topic);
      return send(packet);
    },
    onRepeat: () => feed.tally.redelivered++,
    onWait: () =>
      note(`the outbox has no room, so messages wait at ${nameOf(broker)}, which drops those beyond its own limit`),
    fail,
  });
  const ticks = setInterval(() => {
    intake.tick();
    if (client.connected && !intake.isWaiting) silence.listened(TICK_MS);
  }, TICK_MS);

  try {
    await unlessStopped(failure, signal);
  } finally {
    clearInterval(ticks);
    await unlessStopped(intake.stop(), AbortSignal.abort(), STOP_GRACE_MS);
    const ended = await unlessStopped(client.endAsync(!client.connected), AbortSignal.abort(), STOP_GRACE_MS);
    if (ended === STOPPED) client.stream.destroy();
  }
  feed.checkFields(true);
  return feed.tally;
}

/** Sends a message's readings, or says why it has none. */
function senderOf(
  feed: LiveFeed,
  sink: Sink,
  filters: readonly string[],
  clientId: string,
): (packet: IPublishPacket) => Promise<void> {
  const { tally, options } = feed;
  const columns = [...new Set(feed.reader.sources.map(({ column }) => column))];
  const hasOneField = Object.keys(sink.stream.definition.fields).length === 1 && !options.columns?.size;
  const source = { name: "MQTT", isLive: true, wanted: feed.reader.wanted };
  const messages = new MessageRows(columns, filters, hasOneField, { source, options });

  return async (packet) => {
    const { topic, payload, retain } = packet;
    const stored = sink.stream.isSampled ? recordNumber(sink.positions, clientId, packet) : undefined;
    if (!filters.some((filter) => matchesFilter(topic, filter))) {
      tally.unwanted++;
      options.note(
        `MQTT: skipping topic ${quote(topic)}, which no --topic takes; an earlier run may have asked for it`,
      );
    } else if (retain) {
      tally.retained++;
      options.note("MQTT: skipping retained messages, which are old values that would count again at every start");
    } else if (stored?.isRepeat) tally.redelivered++;
    else {
      const arrival = { topic, whereIs: () => `topic ${quote(topic)}`, positions: stored?.positions };
      await feed.take(messages.rowsOf(topic, Buffer.from(payload)), arrival);
    }
  };
}
