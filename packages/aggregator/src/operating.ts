// What an operator's commands need, without the server.
export type { FleetDevice } from "./fleet/fleet.js";
export { listFleet, operate } from "./operator.js";
export type { Status, StreamStatus } from "./status.js";
