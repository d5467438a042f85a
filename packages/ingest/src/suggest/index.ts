// Proposes a stream for files.
export { shellCommand } from "./rules.js";
export { suggestStream } from "./suggest.js";
