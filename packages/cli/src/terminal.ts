import { once } from "node:events";
import { fstatSync, writeFileSync } from "node:fs";
import { printable } from "@blindsum/core/support";

export { printable };

/** One line on standard error, which takes everything that is not data. */
export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Writes data to standard output, and waits while its reader is behind. */
export async function write(text: string): Promise<void> {
  if (fstatSync(process.stdout.fd).isFile()) writeToFile(text);
  else if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

/** Node's own stream takes a short write to a file, as on a full disk, for a whole one. */
function writeToFile(text: string): void {
  try {
    writeFileSync(process.stdout.fd, text);
  } catch (error) {
    process.stdout.emit("error", error);
  }
}
