/**
 * Knows a message that the broker sends again. It does so after a reconnection, and EMQX also does when an
 * acknowledgement is slow. Either way the message keeps its number.
 */

import { createHash } from "node:crypto";
import type { IPublishPacket } from "mqtt";

export interface Delivery {
  readonly digest: string;
  isAcknowledged: boolean;
}

/** Far more than brokers leave unacknowledged, and far fewer than the 65,535 numbers that they count through. */
const REMEMBERED = 10_000;

/** Brokers leave 20 or 32 messages unacknowledged unless told otherwise, and of those we store one at a time. */
const STORED = 100;

/**
 * Knows a sample that comes again after a kill. Dated anew, a few old values of a register would pass for a replaced
 * meter, and their rise would count twice. So the numbers of messages commit with their samples, as these positions.
 * A broker that reuses numbers at once can cost a sample here. The next one makes up for it.
 */
export function recordNumber(
  stored: ReadonlyMap<string, string>,
  clientId: string,
  { dup, messageId }: IPublishPacket,
): { isRepeat: boolean; positions?: Record<string, string> } {
  if (messageId === undefined) return { isRepeat: false };
  const key = `mqtt:stored:${clientId}`;
  const numbers = stored.get(key)?.split(" ") ?? [];
  const positions = { [key]: [...numbers, messageId].slice(-STORED).join(" ") };
  return { isRepeat: dup && numbers.includes(String(messageId)), positions };
}

/** The latest messages of one session. */
export class Redeliveries {
  readonly #byNumber = new Map<number, Delivery>();

  /** Remembers the message, and says whether it came before. One with QoS 0 has no number, and never comes again. */
  record({ messageId, topic, payload, dup }: IPublishPacket): { delivery: Delivery; isRepeat: boolean } {
    if (messageId === undefined) return { delivery: { digest: "", isAcknowledged: false }, isRepeat: false };
    const digest = createHash("sha256").update(`${topic}\0`).update(payload).digest("base64");
    const known = this.#byNumber.get(messageId);
    // Once acknowledged, a number is free for a new message with the same text. Only the flag tells those apart.
    if (known?.digest === digest && (dup || !known.isAcknowledged)) return { delivery: known, isRepeat: true };

    const delivery = { digest, isAcknowledged: false };
    this.#byNumber.delete(messageId);
    this.#byNumber.set(messageId, delivery);
    const [oldest = messageId] = this.#byNumber.keys();
    if (this.#byNumber.size > REMEMBERED) this.#byNumber.delete(oldest);
    return { delivery, isRepeat: false };
  }
}
