export const RULE =
  "level: the median resident memory in the last fifth of the run is at most 10% above that in the second or third";
const ALLOWED_GROWTH = 0.1;

function median(samples) {
  return samples.toSorted((a, b) => a - b)[Math.floor(samples.length / 2)];
}

/**
 * Judges evenly spaced samples. The first fifth is left for enrolment, the compiler and caches to settle.
 * A leak makes the third the higher of the two; the second keeps a dip after a collection from passing for the norm.
 */
export function judge(samples) {
  const fifths = [0, 1, 2, 3, 4].map((fifth) =>
    median(samples.slice(Math.floor((fifth * samples.length) / 5), Math.floor(((fifth + 1) * samples.length) / 5))),
  );
  return { fifths, isLevel: fifths[4] <= Math.max(fifths[1], fifths[2]) * (1 + ALLOWED_GROWTH) };
}
