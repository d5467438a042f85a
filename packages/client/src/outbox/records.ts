// The outbox's stored format: a header, and records that each count whole or not at all.

import { crc32 } from "node:zlib";
import { asBuffer, fromHex, toHex } from "@blindsum/core/bytes";
import { BlindsumError, newerFormat } from "@blindsum/core/errors";
import { Packr } from "msgpackr";

/** The ciphertexts of consecutive readings of one chain in one window. */
export interface Run {
  chain: string;
  window: number;
  first: number;
  data: Uint8Array;
}

/** What one write adds to the outbox. It is there whole after a crash, or not at all. */
export interface OutboxRecord {
  runs: readonly Run[];
  /** For each chain, the number below which the aggregator has everything. */
  acknowledged: Iterable<[chain: string, next: number]>;
  positions: Iterable<[source: string, position: string]>;
}

/** A record, and the bytes of the file that it takes. */
export interface StoredRecord extends OutboxRecord {
  at: number;
  end: number;
}

type Packed = [[Uint8Array, number, number, Uint8Array][], [Uint8Array, number][], [string, string][]];

export const FORMAT = 1;
const MAGIC = Buffer.from("BSOUTBOX");
export const FILE_HEADER: Buffer = Buffer.concat([MAGIC, Buffer.of(0, 0, 0, FORMAT)]);

/** The top byte of the format says how far recycle.ts has got. A version that does not know it sees a newer format. */
export const STAGE_AT = MAGIC.length;
export const STAGE = {
  inUse: 0,
  /** Every reading is delivered. Some records may be overwritten, and the positions in the others count. */
  copying: 0xa5,
  /** Only the first record counts. */
  clearing: 0x5a,
};

/** A record is this mark, a CRC-32 of the rest, the payload's length, and the payload. */
const MARK = Buffer.from("b5524543", "hex");
const AT = { crc: 4, length: 8, payload: 12 };

const packr = new Packr({ useRecords: false });

export function encodeRecord({ runs, acknowledged, positions }: OutboxRecord): Buffer {
  const packed: Packed = [
    runs.map(({ chain, window, first, data }) => [fromHex(chain), window, first, asBuffer(data)]),
    Array.from(acknowledged, ([chain, next]) => [fromHex(chain), next]),
    [...positions],
  ];
  const payload = packr.pack(packed);
  const record = Buffer.allocUnsafe(AT.payload + payload.length);
  MARK.copy(record);
  record.writeUInt32BE(payload.length, AT.length);
  record.set(payload, AT.payload);
  record.writeUInt32BE(crc32(record.subarray(AT.length)), AT.crc);
  return record;
}

/** Follows a snapshot: were that the last record, damage to it would pass for a torn write. */
export const EMPTY_RECORD: Buffer = encodeRecord({ runs: [], acknowledged: [], positions: [] });

/** The most that one position adds to a record. */
export function bytesOfPosition(source: string, position: string | undefined): number {
  const FRAMING_BYTES = 16;
  return position === undefined ? 0 : Buffer.byteLength(source) + Buffer.byteLength(position) + FRAMING_BYTES;
}

/** Reads a whole file. `goodBytes` leaves out a torn last record, and the zeros that keep room for more. */
export function decodeRecords(
  name: string,
  file: Buffer,
): { records: StoredRecord[]; goodBytes: number; stage: number } {
  if (file.length < FILE_HEADER.length || !file.subarray(0, MAGIC.length).equals(MAGIC)) throw damaged(name, 0);
  const stage = file.readUInt8(STAGE_AT);
  const format = Object.values(STAGE).includes(stage) ? file.readUIntBE(STAGE_AT + 1, 3) : file.readUInt32BE(STAGE_AT);
  if (format > FORMAT) throw newerFormat(name, format, FORMAT);

  const records: StoredRecord[] = [];
  let goodBytes = FILE_HEADER.length;
  for (const record of wholeRecords(file)) {
    // Each record is durable before the next is begun, so only the last can be torn. Anything else is damage.
    if (record.at !== goodBytes && stage !== STAGE.copying) throw damaged(name, goodBytes);
    records.push(stage === STAGE.inUse ? record : { ...record, runs: [] });
    goodBytes = record.end;
    if (stage === STAGE.clearing) break;
  }
  if (stage === STAGE.clearing && records.length === 0) throw damaged(name, goodBytes);
  return { records, goodBytes, stage };
}

function* wholeRecords(file: Buffer): Generator<StoredRecord> {
  for (let at = file.indexOf(MARK, FILE_HEADER.length); at >= 0; ) {
    const payload = payloadAt(file, at);
    const end = payload ? at + AT.payload + payload.length : at + 1;
    if (payload) {
      const [runs, acknowledged, positions]: Packed = packr.unpack(payload);
      yield {
        at,
        end,
        runs: runs.map(([chain, window, first, data]) => ({ chain: toHex(chain), window, first, data })),
        acknowledged: acknowledged.map(([chain, next]) => [toHex(chain), next]),
        positions,
      };
    }
    at = file.indexOf(MARK, end);
  }
}

function payloadAt(file: Buffer, at: number): Buffer | undefined {
  if (at + AT.payload > file.length || !file.subarray(at, at + MARK.length).equals(MARK)) return undefined;
  const end = at + AT.payload + file.readUInt32BE(at + AT.length);
  if (end > file.length || crc32(file.subarray(at + AT.length, end)) !== file.readUInt32BE(at + AT.crc))
    return undefined;
  return file.subarray(at + AT.payload, end);
}

function damaged(name: string, at: number): BlindsumError {
  return new BlindsumError(
    "damaged_file",
    `${name} is damaged at byte ${at} and was left as it is; restore it, or move it away to go on without its readings`,
  );
}
