export { BlindsumError, type ErrorCode } from "@blindsum/core/errors";
export { deliver } from "./deliver.js";
export { influxLine } from "./influx.js";
export type { DeliverOptions } from "./options.js";
