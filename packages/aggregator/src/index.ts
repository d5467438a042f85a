export { BlindsumError, type ErrorCode } from "@blindsum/core/errors";
export { backupAggregator } from "./backup.js";
export type { Report as Status } from "./faults.js";
export type { FleetDevice } from "./fleet.js";
export { listFleet } from "./operator.js";
export { type AggregatorOptions, type RunningAggregator, startAggregator } from "./server.js";
