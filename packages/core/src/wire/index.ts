// The messages between the roles, and the channel that carries them.
export type { Channel, Dial, Peer } from "./channel.js";
export { factsOf, PROTOCOL, unexpected } from "./codec.js";
export {
  type FromAggregator,
  fromAggregator,
  type OperatorAction,
  type ToAggregator,
  toAggregator,
} from "./device-messages.js";
export { exchange } from "./exchange.js";
export {
  type DeviceRecord,
  type FromKeyholder,
  fromKeyholder,
  type LedgerRange,
  LINK_PATH,
  type ToKeyholder,
  toKeyholder,
} from "./link-messages.js";
export { CURRENT_PEER, peerCan, peerCanUse, refuse, requireUsable, send } from "./older-peers.js";
export { badMessage } from "./structure.js";
export {
  fromSubscriber,
  type Position,
  REPORT_PATH,
  STREAMS_PATH,
  type Subscribe,
  TOTALS_PATH,
  type ToSubscriber,
  toSubscriber,
} from "./subscriber-messages.js";
