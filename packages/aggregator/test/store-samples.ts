import { createHash } from "node:crypto";
import { foldFrame } from "@blindsum/core/round";
import { defineStream } from "@blindsum/core/stream";
import { STREAM } from "../../../test/support/system.js";
import { lockChains, saveChains, saveSegments } from "../src/store/chains.js";
import { insertRounds } from "../src/store/rounds.js";
import { lockOpenSegments, markSealed, openIn } from "../src/store/segments.js";

export const stream = defineStream(STREAM);
export const WRITER = "writer";

export const deviceId = (name) => createHash("sha256").update(`${name}`).digest("hex");
export const chainId = (name) => deviceId(`chain ${name}`).slice(0, 32);
export const ownersOf = (names) => new Map(names.map((name) => [chainId(name), deviceId(name)]));

/** Folds one more reading, with `byte` in its every byte, into each named device's chain. */
export async function foldInto(sql, names, { window = 7, byte = 1, writer = WRITER, at = 1000 } = {}) {
  const chains = await lockChains(sql, ownersOf(names), writer);
  const data = new Uint8Array(stream.scheme.ciphertext.bytes).fill(byte);
  const segments = [...chains.values()].flatMap((chain) => {
    const changed = new Set();
    foldFrame(stream, chain, { oldest: 0, first: chain.cursor, window, data }, changed);
    return [...changed].map((segment) => ({ chain, stream, segment }));
  });
  await saveSegments(sql, segments, at);
  await saveChains(sql, chains.values(), writer);
}

export const lockWindow = async (sql, window) => lockOpenSegments(sql, await openIn(sql, [{ stream, window }]));

/** Puts a window's open segments in a round, whose Φ is the window's number. Returns its seq. */
export async function sealWindow(sql, window) {
  const segments = await lockWindow(sql, window);
  const [seq] = await sql.serials("rounds", 1);
  const round = {
    seq,
    newestWindow: window,
    id: deviceId(`round ${window}`),
    stream: stream.digest,
    phi: Uint8Array.of(window),
    sealedAt: 5000 + window,
    segments: segments.length,
    readings: segments.reduce((readings, { from, to }) => readings + to - from, 0),
  };
  await insertRounds(sql, [round]);
  await markSealed(sql, [{ seq, segments }]);
  return seq;
}

export async function cursorOf(database, name) {
  const chains = await database.transaction((sql) => lockChains(sql, ownersOf([name]), WRITER));
  return chains.get(chainId(name)).cursor;
}
