// Small tools that load no library and nothing of Node's.
export { bisect, groupBy, pages } from "./collections.js";
export { counted } from "./counted.js";
export { formatDecimal, isDecimal, roundDecimal } from "./decimal.js";
export { parseDuration } from "./duration.js";
export { backoffMs, type Environment, type Log, sleep } from "./environment.js";
export { printable } from "./printable.js";
export { Serial } from "./serial.js";
export { Signal } from "./signal.js";
