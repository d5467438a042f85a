// What the roles need to use a stream's scheme.
export { bytesOf, lanesOf } from "../lanes/lanes.js";
export { Chain } from "./chain.js";
export { commitsTo, withCommitments } from "./commit.js";
export type { CipherSource, Judge, Size, Verifier } from "./scheme.js";
export { deriveStreamKey, requireCommitted, wrapTagKey } from "./stream-keys.js";
