// What `subscribe --position` must know of standard output, which is often a file that each run appends to.
import { closeSync, fstatSync, fsyncSync, openSync, readSync } from "node:fs";

const NEWLINE = 10;

export function bytesInOutputFile(): number {
  const stats = fstatSync(process.stdout.fd);
  return stats.isFile() ? stats.size : 0;
}

/** A kill or a full disk can cut a line, and the next would be joined to it. False where the file cannot be read. */
export function endsInCutLine(): boolean {
  const size = bytesInOutputFile();
  if (size === 0) return false;
  let descriptor: number | undefined;
  try {
    // Standard output itself is open only for writing.
    descriptor = openSync("/dev/stdout", "r");
    const last = Buffer.alloc(1);
    return readSync(descriptor, last, 0, 1, size - 1) === 1 && last[0] !== NEWLINE;
  } catch {
    return false;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Waits until what was written has left this process, and until it is on disk if it went to a file. */
export async function syncOutput(): Promise<void> {
  await new Promise<void>((resolve, reject) =>
    process.stdout.write("", (error) => (error ? reject(error) : resolve())),
  );
  if (bytesInOutputFile() > 0) fsyncSync(process.stdout.fd);
}
