// The rules that take readings to a round: folding, sealing and the manifest.
export { allowedShare } from "./balance.js";
export {
  type ChainState,
  ciphertextsIn,
  type Frame,
  foldFrame,
  type GrowingSegment,
  isValidFrame,
  isValidSpan,
  previewFrame,
  readingsIn,
  type Sieve,
} from "./fold.js";
export {
  badManifest,
  compareEntries,
  decodeManifest,
  encodeManifest,
  entryBytes,
  type ManifestEntry,
  roundIdOf,
  SEGMENT_FAULTS,
} from "./manifest.js";
export { countWithin, type Ranges, union } from "./ranges.js";
export { type OpenWindow, pickRound, stateOf, type Timers, timersStartOf, type WindowState } from "./seal.js";
