import { createHash } from "node:crypto";
import { foldFrame } from "@blindsum/core/round";
import { defineStream } from "@blindsum/core/stream";
import { STREAM } from "../../../test/support/system.js";
import { lockChains, saveChains } from "../src/store/chains.js";
import { appendFolded, parcelsWhere, refile, segmentsOf } from "../src/store/parcels.js";
import { insertRounds } from "../src/store/rounds.js";

export const stream = defineStream(STREAM);
export const WRITER = "writer";

export const deviceId = (name) => createHash("sha256").update(`${name}`).digest("hex");
export const chainId = (name) => deviceId(`chain ${name}`).slice(0, 32);
export const ownersOf = (names) => new Map(names.map((name) => [chainId(name), deviceId(name)]));

/** Folds one more reading, with `byte` in its every byte, into each named device's chain. */
export async function foldInto(sql, names, { window = 7, byte = 1, writer = WRITER, at = 1000 } = {}) {
  const chains = await lockChains(sql, ownersOf(names), writer);
  const data = new Uint8Array(stream.scheme.ciphertext.bytes).fill(byte);
  const folded = [...chains.values()].map((chain) => {
    foldFrame(stream, chain, { oldest: 0, first: chain.cursor, window, data }, new Set());
    return { stream, device: chain.device, chain: chain.id, piece: chain.tail };
  });
  await saveChains(sql, chains.values(), writer);
  await appendFolded(sql, folded, at);
}

const openParcels = (sql, window) => parcelsWhere(sql, "place IN (0, -2) AND win = ?", [window]);
export const openSegments = async (sql, window = 7) => segmentsOf(stream, await openParcels(sql, window));

/** Returns the segments, and their sum. */
export async function moveWindow(sql, window, to) {
  const parcels = await openParcels(sql, window);
  const [segments, phi] = [segmentsOf(stream, parcels), new BigUint64Array(stream.scheme.aggregator.sum.lanes)];
  await refile(sql, parcels, [{ stream, segments, phi, ...to }]);
  return { segments, phi };
}

/** Puts a window's open segments in a round, whose Φ is the window's number. Returns its seq. */
export async function sealWindow(sql, window) {
  const [seq] = await sql.serials("rounds", 1);
  const { segments } = await moveWindow(sql, window, { place: seq });
  const round = {
    seq,
    origin: seq,
    terms: { quorum: 5, isEven: true },
    newestWindow: window,
    id: deviceId(`round ${window}`),
    stream: stream.digest,
    phi: Uint8Array.of(window),
    sealedAt: 5000 + window,
    segments: segments.length,
    readings: segments.reduce((readings, { from, to }) => readings + to - from, 0),
  };
  await insertRounds(sql, [round]);
  return seq;
}

export async function cursorOf(database, name) {
  const chains = await database.transaction((sql) => lockChains(sql, ownersOf([name]), WRITER));
  return chains.get(chainId(name)).cursor;
}
