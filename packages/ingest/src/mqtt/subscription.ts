/** What a gateway takes from a broker. */
import { BlindsumError } from "@blindsum/core/errors";
import { type Broker, checkBroker } from "./broker.js";
import { mergeFilters } from "./filters.js";

export interface Subscription extends Broker {
  topics: readonly string[];
  /** The broker keeps messages under this name while the gateway is away. */
  clientId?: string;
}

export function checkSubscription(subscription: Subscription): void {
  checkBroker(subscription);
  if (subscription.topics.length === 0) {
    throw new BlindsumError("usage", "--mqtt needs --topic, such as --topic 'sensors/+/power'");
  }
  mergeFilters(subscription.topics);
}
