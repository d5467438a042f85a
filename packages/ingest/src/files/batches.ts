/** Cuts the rows of many devices into batches, so that no device runs ahead of the others in time. */
import { bisect } from "@blindsum/core/support";
import { itemAt, type NumberList } from "./number-list.js";

/**
 * Each queue has its rows oldest first. Each batch has the oldest that are left, at most `size`, as parts of the queues.
 * Only the times are sorted, to find the cuts: that takes a fraction of what merging the rows would.
 */
export function* batchesInTimeOrder<Queue extends { readonly rows: readonly number[] }>(
  queues: readonly Queue[],
  times: NumberList,
  size: number,
): Generator<Queue[]> {
  const sorted = times.sorted();
  const cursors = queues.map((queue) => ({ queue, next: 0 }));
  for (let start = 0; start < sorted.length; start += size) {
    const batchTimes = sorted.subarray(start, start + size);
    const cut = itemAt(batchTimes, batchTimes.length - 1);
    // The rows at the cut itself may be more than fit.
    let roomAtCut = batchTimes.length - batchTimes.indexOf(cut);
    const batch: Queue[] = [];
    for (const cursor of cursors) {
      const { queue, next } = cursor;
      const timeAt = (index: number): number => times.at(itemAt(queue.rows, next + index));
      const left = queue.rows.length - next;
      if (left === 0 || timeAt(0) > cut) continue;
      const before = bisect(left, (index) => timeAt(index) >= cut);
      const atCut = Math.min(roomAtCut, bisect(left, (index) => timeAt(index) > cut) - before);
      roomAtCut -= atCut;
      cursor.next += before + atCut;
      if (cursor.next > next) batch.push({ ...queue, rows: queue.rows.slice(next, cursor.next) });
    }
    if (batch.length > 0) yield batch;
  }
}
