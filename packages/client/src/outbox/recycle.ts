// Empties an outbox file whose readings are all delivered, within the bytes that it already has, for a disk with no room
// for a second file. Only the positions must survive. Each step is durable before the next, and none overwrites the only
// copy of a position, so it can be cut short anywhere and run again.

import type { OutboxFile } from "./file.js";
import {
  decodeRecords,
  EMPTY_RECORD,
  encodeRecord,
  FILE_HEADER,
  STAGE,
  STAGE_AT,
  type StoredRecord,
} from "./records.js";

/** Keeps up to `spareBytes` of zeros after the records, since another program might take what is given back. */
export async function recycle(file: OutboxFile, spareBytes: number): Promise<{ recordsEnd: number; size: number }> {
  const bytes = (await file.read()) ?? Buffer.alloc(0);
  const { records, stage, goodBytes } = decodeRecords(file.name, bytes);
  // An earlier attempt may have left a step that can be read, but is not yet durable.
  await file.truncate(bytes.length);
  const enter = (next: number): Promise<void> => file.write(Uint8Array.of(next), STAGE_AT);

  let frontEnd = goodBytes;
  if (stage !== STAGE.clearing) {
    const positions = new Map(records.flatMap((record) => [...record.positions]));
    const snapshot = encodeRecord({ runs: [], acknowledged: [], positions });
    frontEnd = FILE_HEADER.length + snapshot.length;
    const needed = withLatestPositions(records);
    await enter(STAGE.copying);
    // The copy lies after the records that the front overwrites, so it outranks their older values too.
    if (needed.some(({ at }) => at < frontEnd)) await file.write(snapshot, firstGap(needed, frontEnd, snapshot.length));
    await file.write(snapshot, FILE_HEADER.length);
    await enter(STAGE.clearing);
  }

  const recordsEnd = frontEnd + EMPTY_RECORD.length;
  const size = Math.max(recordsEnd, Math.min(bytes.length, recordsEnd + spareBytes));
  await file.write(Buffer.concat([EMPTY_RECORD], size - frontEnd), frontEnd);
  await file.truncate(size);
  await enter(STAGE.inUse);
  return { recordsEnd, size };
}

function withLatestPositions(records: readonly StoredRecord[]): StoredRecord[] {
  const latest = new Map<string, StoredRecord>();
  for (const record of records) for (const [source] of record.positions) latest.set(source, record);
  return [...new Set(latest.values())].sort((one, other) => one.at - other.at);
}

/** The first offset from `from` on where `length` bytes touch none of the records, which are in order. */
function firstGap(records: readonly StoredRecord[], from: number, length: number): number {
  let offset = from;
  for (const { at, end } of records) if (at < offset + length) offset = Math.max(offset, end);
  return offset;
}
