/** Feeds a device from an MQTT broker. */

import { BlindsumError, quote } from "@blindsum/core/errors";
import { counted } from "@blindsum/core/support";
import type { IPublishPacket } from "mqtt";
import type { JsonContext } from "../formats/json/documents.js";
import { JsonItems } from "../formats/json/items.js";
import { JsonRows, parseJson } from "../formats/json/rows.js";
import type { LiveOptions } from "../live/lasting-mistakes.js";
import { LiveFeed } from "../live/live.js";
import { INPUT_LIMITS } from "../options.js";
import { findColumns, listNames } from "../readings/names.js";
import { tidy } from "../rows/lines.js";
import { brokenRow, type Row, TOO_LONG } from "../rows/row.js";
import { type Sink, STOP_GRACE_MS, STOPPED, unlessStopped } from "../sink.js";
import type { Tally } from "../tally.js";
import { checkBroker, connectTo, nameOf, type Subscription, watchConnection } from "./broker.js";
import { matchesFilter, mergeFilters } from "./filters.js";
import { Intake, recordNumber } from "./intake.js";
import { Session } from "./session.js";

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

const MINUTE_MS = 60_000;
/** Soon enough that whoever started the gateway is still watching. */
const FIRST_MS = MINUTE_MS;
/** Once a filter has had a message. */
const LATER_MS = 60 * MINUTE_MS;
/** Each report waits this much longer, so a sensor that is merely slow is soon left in peace. */
const BACKOFF = 4;

/** Reports filters on which nothing arrives. Mosquitto grants a subscription that its ACL denies, and sends nothing. */
class Silence {
  readonly #watches: { filter: string; quietMs: number; limitMs: number }[];
  readonly #note: (text: string) => void;

  constructor(filters: readonly string[], note: (text: string) => void) {
    this.#watches = [...new Set(filters)].map((filter) => ({ filter, quietMs: 0, limitMs: FIRST_MS }));
    this.#note = note;
  }

  heard(topic: string): void {
    for (const watch of this.#watches.filter(({ filter }) => matchesFilter(topic, filter))) {
      watch.quietMs = 0;
      watch.limitMs = Math.max(watch.limitMs, LATER_MS);
    }
  }

  /** Counts time in which a message could have come. */
  listened(ms: number): void {
    for (const watch of this.#watches) watch.quietMs += ms;
    const silent = this.#watches.filter(({ quietMs, limitMs }) => quietMs >= limitMs);
    if (silent.length === 0) return;
    const minutes = Math.floor(Math.min(...silent.map(({ quietMs }) => quietMs)) / MINUTE_MS);
    this.#note(
      `MQTT: no message on ${listNames(silent.map(({ filter }) => filter))} for ${counted(minutes, "minute")}; ` +
        "check the topic, that something publishes there, and that the broker's ACL lets this user read it",
    );
    for (const watch of silent) watch.limitMs *= BACKOFF;
  }
}

/** Makes rows of MQTT messages: JSON of any shape that a file may have, SenML, or a bare value that its topic names. */
class MessageRows {
  readonly #json = new JsonRows();
  readonly #columns: readonly string[];
  readonly #filters: readonly string[];
  readonly #hasOneField: boolean;
  readonly #options: JsonContext["options"];
  readonly #items: JsonItems;

  /** `hasOneField` says that the stream leaves no doubt which field a bare value is for. */
  constructor(columns: readonly string[], filters: readonly string[], hasOneField: boolean, context: JsonContext) {
    this.#columns = columns;
    this.#filters = filters;
    this.#hasOneField = hasOneField;
    this.#options = context.options;
    this.#items = new JsonItems(context.source.name, context);
  }

  rowsOf(topic: string, payload: Buffer): Row[] {
    if (payload.length > INPUT_LIMITS.rowCharacters) return [brokenRow(1, TOO_LONG)];
    const text = tidy(payload.toString());
    if (text.startsWith("{")) {
      // A message that has a field itself is one reading, whatever lists it holds besides.
      const row = this.#json.rowOf(text, 1);
      const isReading = this.#options.jsonPath === undefined && this.#hasField(row.shape.columns);
      return isReading || row.problem !== undefined ? [row] : this.#items.push(text);
    }
    // Only whole JSON goes to the parser, so that no message runs on into the next.
    if (/^\[\s*[{[]/.test(text)) return parseJson(text) ? this.#items.push(text) : [this.#json.rowOf(text, 1)];
    const shape = this.#json.shapeOf(this.#namesFor(topic));
    const cell = text.replace(/^"(.*)"$/, "$1");
    return [{ line: 1, shape, cells: shape.columns.map(() => cell) }];
  }

  #hasField(names: readonly string[]): boolean {
    return this.#columns.some((column) => findColumns(names, column).length > 0);
  }

  #namesFor(topic: string): string[] {
    const names = [...new Set([topic, topic.slice(topic.lastIndexOf("/") + 1)])];
    // Under "#" there are usually other quantities too, and volts must not pass for watts.
    const isSingledOut = this.#filters.some((filter) => !filter.endsWith("#") && matchesFilter(topic, filter));
    if (this.#hasField(names) || !this.#hasOneField || !isSingledOut) return names;
    this.#options.note(`MQTT: bare values on topic ${quote(topic)} count as ${quote(this.#columns[0])}`);
    return [this.#columns[0]!];
  }
}
