// What the command needs beyond the public entry, to make standard output an output like the others.
export { deliver } from "./deliver.js";
export { influxLines } from "./influx.js";
export type { Source, ToBroker, ToWebhook } from "./options.js";
export { passOn } from "./pass-on.js";
export { FORMAT as POSITION_FORMAT } from "./position.js";
