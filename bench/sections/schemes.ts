// What each scheme costs for one reading, in one process and without sockets or stores.
import { schemeRunner } from "../peers/blindsum-scheme.js";
import { block, bytes, duration, exact, figure, table } from "../support/markdown.js";
import { recordInTurn } from "../support/records.js";
import { sized } from "../support/settings.js";
import { interleave, settleHeap } from "../support/timing.js";
import { drawMany, Tally, threeNumbers } from "../support/workloads.js";

const SCHEMES = ["masked", "tagged", "proved"] as const;
const SEGMENT_READINGS = sized(10_000, 200);
/** Enough in a trial to time well. */
const SEGMENTS = { masked: 5, tagged: 5, proved: 1 };
const workload = threeNumbers();

async function contenderFor(scheme: (typeof SCHEMES)[number]) {
  const runScheme = await schemeRunner(workload, scheme, SEGMENT_READINGS);
  const count = SEGMENTS[scheme] * SEGMENT_READINGS;
  return async () => {
    const readings = drawMany(workload, count);
    settleHeap();
    const measured = await runScheme(readings);
    Tally.of(readings).check(scheme, measured.sums);
    return {
      ciphertextBytes: measured.bytes,
      linkBytes: measured.linkBytes / count,
      deviceMs: measured.encryptMs / count,
      aggregatorMs: measured.aggregatorMs / count,
      keyholderMs: (measured.judgeMs + measured.releaseMs) / count,
    };
  };
}

export async function run() {
  const figures = await interleave(await recordInTurn([...SCHEMES], contenderFor), { trials: sized(7, 1), warmUps: 2 });
  const ratios = { taggedEncryptVsMasked: figures.masked.deviceMs / figures.tagged.deviceMs };
  const rows = SCHEMES.map((scheme) => {
    const { ciphertextBytes, linkBytes, deviceMs, aggregatorMs, keyholderMs } = figures[scheme];
    return [
      `\`${scheme}\``,
      bytes(ciphertextBytes),
      bytes(linkBytes),
      ...[deviceMs, aggregatorMs, keyholderMs].map(duration),
    ];
  });
  const markdown = block(
    "### What each scheme costs",
    `For one reading of three required numbers, in segments of ${exact(SEGMENT_READINGS)}. This is the cryptography ` +
      "alone, with no socket or store. Without proofs the keyholder's work is for each segment, so a reading's part " +
      "of it is tiny.",
    table(["scheme", "ciphertext", "between the servers", "device", "aggregator", "keyholder"], rows),
    `\`tagged\` encrypts at ${figure(ratios.taggedEncryptVsMasked)} of the speed of \`masked\`.`,
  );
  return { figures, ratios, markdown };
}
