// A connection to a broker that is made again whenever it is lost, and publishes until the broker confirms.
import { randomBytes } from "node:crypto";
import { Socket } from "node:net";
import { messageOf, quote } from "@blindsum/core/errors";
import { Signal } from "@blindsum/core/support";
import { type Broker, connectTo, nameOf, refusal, watchConnection } from "@blindsum/ingest/broker";
import type { IConnackPacket, MqttClient } from "mqtt";
import { Outage } from "../outage.js";
import type { OutputContext } from "../output.js";

export interface MqttMessage {
  topic: string;
  payload: string;
  retain?: boolean;
}

type Limits = NonNullable<IConnackPacket["properties"]>;

/** The most that a packet adds to its topic and payload. */
const HEADER_BYTES = 10;
/** Messages that await their acknowledgements, unless the broker allows fewer. */
const MOST_IN_FLIGHT = 100;
/** How a broker says that it does not speak MQTT 5: in the words of 3.1.1, and in those of 5. */
const UNSUPPORTED_VERSION = [1, 132];
/** MQTT 5's answers to a connection that say nothing of the login: such as garbled, unavailable, busy or too often. */
const PASSING = [128, 129, 130, 131, 136, 137, 151, 159];
const [TOO_LARGE, NO_RETAINING, NO_QOS_1] = [149, 154, 155];
/** MQTT 5's reasons for refusing a message that would be refused again. Any other is the broker's own trouble. */
const REFUSALS = new Map([
  [135, "it is not authorised; let this user publish there"],
  [144, "its topic is invalid; choose another `topic`"],
  [TOO_LARGE, "it is too large; raise the broker's limit"],
  [NO_RETAINING, "it is to be retained; let the broker retain messages"],
  [NO_QOS_1, "it has QoS 1; let the broker take that"],
]);

export class BrokerLink {
  readonly #broker: Broker;
  readonly #context: OutputContext;
  readonly #outage: Outage;
  readonly #connected = new Signal();
  /** In MQTT 3.1.1 a broker confirms even what its rules drop, so 5 is tried first. */
  #version: 4 | 5 = 5;
  #client: MqttClient | undefined;
  /** What the broker said that it takes. */
  #limits: Limits = {};

  constructor(broker: Broker, context: OutputContext, onConnect: (client: MqttClient) => void) {
    this.#broker = broker;
    this.#context = context;
    this.#outage = new Outage(context, nameOf(broker));
    this.#keepConnected(onConnect).catch(context.fail);
  }

  /** Publishes in order, with QoS 1. What a lost connection leaves unconfirmed is published again on the next. */
  async publish(messages: readonly MqttMessage[]): Promise<void> {
    const unconfirmed = new Set(messages);
    while (unconfirmed.size > 0) {
      while (!this.#client?.connected) await this.#connected.next();
      await this.#publishOn(this.#client, unconfirmed);
    }
  }

  /** Removes each message that is confirmed. Resolves when none is left, or the connection ends. */
  #publishOn(client: MqttClient, unconfirmed: Set<MqttMessage>): Promise<void> {
    return new Promise((resolve, reject) => {
      const unsent = [...unconfirmed].values();
      const refuse = (code: number | undefined, [message]: Iterable<MqttMessage>): void => {
        const why = REFUSALS.get(code ?? 0);
        if (why) reject(refusal(this.#broker, `refused a message on ${quote(message?.topic)}, since ${why}`));
        client.stream.destroy();
      };
      const onDisconnect = ({ reasonCode }: { reasonCode?: number }): void => refuse(reasonCode, unconfirmed);
      const finish = (): void => {
        client.off("close", finish).off("disconnect", onDisconnect);
        resolve();
      };
      const sendNext = (): void => {
        const message = unsent.next().value;
        if (!message || client.stream.destroyed) return;
        const { topic, payload, retain = false } = message;
        const onAnswer = (error?: Error): void => (error ? refuse(codeOf(error), [message]) : confirm(message));
        const reason = reasonToRefuse(message, this.#limits);
        if (reason) refuse(reason, [message]);
        else client.publish(topic, payload, { qos: 1, retain }, onAnswer);
      };
      const confirm = (message: MqttMessage): void => {
        unconfirmed.delete(message);
        this.#outage.end();
        if (unconfirmed.size === 0) finish();
        else sendNext();
      };
      client.on("close", finish).on("disconnect", onDisconnect);
      // Each acknowledgement makes room for one more. Awaited together, they would cost TCP's delay of 40 ms each time.
      for (let sent = 0; sent < Math.min(MOST_IN_FLIGHT, this.#limits.receiveMaximum || MOST_IN_FLIGHT); sent++)
        sendNext();
    });
  }

  async #keepConnected(onConnect: (client: MqttClient) => void): Promise<never> {
    for (;;) {
      const problem = await this.#connect(onConnect);
      await this.#outage.wait(`${problem.replace(/; trying again$/, "")}; check its address, and that it is running`);
    }
  }

  /** One connection, from start to end. Resolves to why it ended, and throws what retrying cannot mend. */
  #connect(onConnect: (client: MqttClient) => void): Promise<string> {
    const { signal } = this.#context;
    // The position says what is left to send, so the broker need keep no session.
    const clientId = `blindsum${randomBytes(7).toString("hex")}`;
    const client = connectTo(this.#broker, { clientId, protocolVersion: this.#version, reconnectPeriod: 0 });
    const close = (): void => void client.end(true);
    signal.addEventListener("abort", close);
    return new Promise<string>((resolve, reject) => {
      client.on("error", (error) => {
        const code = codeOf(error) ?? 0;
        if (UNSUPPORTED_VERSION.includes(code)) this.#version = 4;
        else if (!PASSING.includes(code)) return;
        resolve(`${nameOf(this.#broker)} takes no connection (${messageOf(error)})`);
      });
      watchConnection(client, this.#broker, resolve, reject);
      client.once("connect", ({ properties }) => {
        this.#limits = properties ?? {};
        if (client.stream instanceof Socket) client.stream.setNoDelay();
        this.#client = client;
        onConnect(client);
        this.#connected.notify();
      });
    }).finally(() => {
      signal.removeEventListener("abort", close);
      this.#client = undefined;
      close();
    });
  }
}

/** A broker may answer a message beyond its limits by just closing the connection, which looks like an outage. */
function reasonToRefuse({ topic, payload, retain }: MqttMessage, limits: Limits): number | undefined {
  const { maximumPacketSize = Number.POSITIVE_INFINITY, retainAvailable, maximumQoS } = limits;
  if (Buffer.byteLength(topic + payload) + HEADER_BYTES > maximumPacketSize) return TOO_LARGE;
  if (retain && retainAvailable === false) return NO_RETAINING;
  return maximumQoS === 0 ? NO_QOS_1 : undefined;
}

function codeOf(error: Error): number | undefined {
  return "code" in error && typeof error.code === "number" ? error.code : undefined;
}
