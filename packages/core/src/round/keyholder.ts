// What only a keyholder does with a round: it reviews the manifest, and then opens Φ.
export { openRound } from "./open.js";
export { type Acceptance, ManifestReview, type Refusal, type RoundSummary } from "./review.js";
