import { schemeRunner } from "../peers/blindsum-scheme.js";
import { PEER_VERSIONS } from "../peers/install.js";
import { paillierPeer } from "../peers/paillier.js";
import type { Peer, TotalPeer } from "../peers/peer.js";
import { prio3Peer } from "../peers/prio3.js";
import { sealPeer, sealTotals } from "../peers/seal.js";
import { ratioGoals, stateGoals } from "../support/goals.js";
import { block, bytes, duration, exact, table, times } from "../support/markdown.js";
import { core, type Encryptor } from "../support/product.js";
import { keysOf, recordOf } from "../support/records.js";
import { sized } from "../support/settings.js";
import { standalone } from "../support/standalone.js";
import { interleave, type Sample, settleHeap, type Trials, timed } from "../support/timing.js";
import { drawMany, stockOf, Tally, threeNumbers, vectorOf, type Workload } from "../support/workloads.js";

type Name = keyof typeof LABELS;
type Figures = Record<Name, Sample<"encryptMs" | "addMs" | "decryptMs" | "bytes"> & { singleTrial?: true }>;

interface Plan extends Trials {
  readings: Record<Name, number>;
  onlyOnce?: Name[];
}

const named = (name: string, scheme: string) => `\`${name}\` ${PEER_VERSIONS[name]}, ${scheme}`;
const LABELS = {
  blindsum: "blindsum, `masked`",
  seal: named("node-seal", "BFV"),
  prio3: named("@divviup/prio3", "SumVec"),
  paillier: named("paillier-bigint", "2048 bits"),
};
const WIDTH = sized(4096, 128);

// Readings in a trial: enough to time well, where the peer's speed allows it.
const NARROW: Plan = {
  readings: sized(
    { blindsum: 30_000, seal: 60, prio3: 60, paillier: 6 },
    { blindsum: 3000, seal: 6, prio3: 6, paillier: 2 },
  ),
  trials: sized(9, 1),
  warmUps: sized(2, 1),
};
const WIDE: Plan = {
  readings: { blindsum: 600, seal: 60, prio3: 1, paillier: 2 },
  trials: sized(7, 1),
  warmUps: 1,
  // One trial takes them many seconds, and the narrow comparison has warmed them up.
  onlyOnce: ["prio3", "paillier"],
};

const PROOFS = { proved: sized(3000, 100), prio3: sized(60, 6) };
const WIDE_TOTALS = { count: sized(20, 2), readings: 3 };

async function blindsumTotals({ stream, unitsOf }: Workload): Promise<TotalPeer> {
  const keys = await core.generateKeys(stream);
  const decryptor = await core.createDecryptor(stream, keys);
  const encryptors: Encryptor[] = [];
  while (encryptors.length < WIDE_TOTALS.readings) encryptors.push(await core.createEncryptor(stream, keys.publicKey));
  for (const { enrolment } of encryptors) await decryptor.enrol(enrolment);
  return (readings) => {
    const sum = core.createSum(stream);
    for (const [index, encryptor] of encryptors.entries()) sum.add(encryptor.encrypt(readings[index]?.values ?? {}));
    return () => {
      const { values } = decryptor.decrypt(sum);
      return () => unitsOf(values);
    };
  };
}

async function blindsumPeer(workload: Workload): Promise<Peer> {
  const { oneByOne } = await standalone(workload.stream);
  return async (readings) => {
    const { total, ...figures } = await oneByOne(readings);
    return { ...figures, additions: readings.length, sums: workload.unitsOf(total.values) };
  };
}

/** Times only the decrypting of several totals, one after another, so that each contender's code and data are warm. */
async function compareDecryption(workload: Workload) {
  const stock = stockOf(workload, WIDE_TOTALS.readings);
  const decrypting = (name: string, encryptTotal: TotalPeer) => async () => {
    const totals = Array.from({ length: WIDE_TOTALS.count }, () => Array.from({ length: WIDE_TOTALS.readings }, stock));
    const decrypters = totals.map(encryptTotal);
    settleHeap();
    const [ms, decrypted] = await timed(() => decrypters.map((decrypt) => decrypt()));
    for (const [index, readings] of totals.entries()) Tally.of(readings).check(name, decrypted[index]?.() ?? []);
    return { decryptMs: ms / totals.length };
  };
  const contenders = {
    blindsum: decrypting("blindsum", await blindsumTotals(workload)),
    seal: decrypting("seal", await sealTotals(workload.width)),
  };
  return interleave(contenders, { trials: sized(9, 1), warmUps: sized(2, 1) });
}

/** Its hardest case, and a fleet's usual one: each reading is alone in its window, so no key serves twice. */
async function provedPeer(workload: Workload): Promise<Peer> {
  const runScheme = await schemeRunner(workload, "proved", 1);
  return async (readings) => {
    const { aggregatorMs, judgeMs, releaseMs, ...figures } = await runScheme(readings);
    return { ...figures, addMs: aggregatorMs + judgeMs, additions: readings.length, decryptMs: releaseMs };
  };
}

function contender(name: string, peer: Peer, workload: Workload, count: number) {
  return async () => {
    const readings = drawMany(workload, count);
    settleHeap();
    const { encryptMs, addMs, additions, decryptMs, bytes, sums } = await peer(readings);
    Tally.of(readings).check(name, sums);
    return { encryptMs: encryptMs / readings.length, addMs: addMs / additions, decryptMs, bytes };
  };
}

async function compareProofs() {
  const workload = vectorOf(3);
  const contenders = {
    proved: contender("proved", await provedPeer(workload), workload, PROOFS.proved),
    prio3: contender("prio3", prio3Peer(workload.width), workload, PROOFS.prio3),
  };
  return interleave(contenders, NARROW);
}

async function compare(workload: Workload, plan: Plan): Promise<Figures> {
  const peers = {
    blindsum: await blindsumPeer(workload),
    seal: await sealPeer(workload.width),
    prio3: prio3Peer(workload.width),
    paillier: await paillierPeer(workload.width),
  };
  const contenderFor = (name: Name) => contender(name, peers[name], workload, plan.readings[name]);
  const { onlyOnce = [] } = plan;
  const repeated = keysOf(peers).filter((name) => !onlyOnce.includes(name));
  const figures: Figures = await interleave(recordOf(repeated, contenderFor), plan);
  for (const name of onlyOnce) figures[name] = { ...(await contenderFor(name)()), singleTrial: true };
  return figures;
}

function tableOf(title: string, figures: Figures): string {
  return table(
    [title, "encrypt a reading", "against blindsum", "add a reading", "decrypt a total", "bytes for a reading"],
    Object.entries(figures).map(([name, each]) => [
      LABELS[name as Name] + (each.singleTrial ? " (one trial)" : ""),
      duration(each.encryptMs),
      times(each.encryptMs / figures.blindsum.encryptMs),
      duration(each.addMs),
      duration(each.decryptMs),
      bytes(each.bytes),
    ]),
  );
}

function proofsTable({ proved, prio3 }: Awaited<ReturnType<typeof compareProofs>>): string {
  const row = (label: string, { encryptMs, addMs, decryptMs }: typeof proved, readings: number) => [
    label,
    ...[encryptMs, addMs, decryptMs / readings].map(duration),
  ];
  return table(
    [
      "three proved numbers of 16 bits",
      "encrypt a reading",
      "both servers check and add it",
      "its part of the release",
    ],
    [row("blindsum, `proved`", proved, PROOFS.proved), row(LABELS.prio3, prio3, PROOFS.prio3)],
  );
}

export async function run() {
  const narrow = await compare(threeNumbers(), NARROW);
  const wide = await compare(vectorOf(WIDTH), WIDE);
  const warm = await compareDecryption(vectorOf(WIDTH));
  const proofs = await compareProofs();
  const targeted = {
    encryptVsSeal: narrow.seal.encryptMs / narrow.blindsum.encryptMs,
    wideDecryptVsSeal: wide.seal.decryptMs / wide.blindsum.decryptMs,
    provedEncryptVsPrio3: proofs.prio3.encryptMs / proofs.proved.encryptMs,
    provedVerifyVsPrio3: proofs.prio3.addMs / proofs.proved.addMs,
  };
  const ratios = { ...targeted, warmWideDecryptVsSeal: warm.seal.decryptMs / warm.blindsum.decryptMs };
  const goals = ratioGoals(targeted);
  const markdown = block(
    "### Peers",
    `All on Node ${process.version}, one call for each reading, with numbers of up to 16 bits. Blindsum's call also ` +
      "validates, encodes and reads the clock; the peers are handed integers. Bytes leave out framing.",
    tableOf("three numbers", narrow),
    tableOf(`a vector of ${exact(WIDTH)}`, wide),
    "SEAL has 4,096 slots of 32 bits and encrypts with the public key; its bytes are compressed, and serialising is " +
      "not timed. Prio3 has two aggregators, and adding includes both checking the reading's proof. Paillier packs " +
      "63 numbers into a ciphertext. Blindsum's totals are over three devices: its decryption grows with the " +
      "number of segments, and the peers' does not.",
    "Those tables time one decryption, after other work. It includes blindsum's review of the sum, and a mean and " +
      `exact text for each number; SEAL gives integers. With ${WIDE_TOTALS.count} wide totals in a row, each takes ` +
      `blindsum ${duration(warm.blindsum.decryptMs)} and SEAL ${duration(warm.seal.decryptMs)}.`,
    proofsTable(proofs),
    "Each of blindsum's readings is alone in its window, so the keyholder derives its keys again for each. Checking " +
      "includes the mac, the check lane and the tag. The keyholder stores nothing then, and derives its share again " +
      "at the release. The peer follows an earlier draft of Prio3, and its times leave out encoding the shares and " +
      "encrypting them to the servers.",
    stateGoals(goals),
  );
  return { figures: { node: process.version, width: WIDTH, narrow, wide, warm, proofs }, ratios, goals, markdown };
}
