// From an MQTT broker to a device.
export { sendMessages } from "./send-messages.js";
export { checkSubscription, type Subscription } from "./subscription.js";
