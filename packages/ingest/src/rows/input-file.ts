/** Input that can be read more than once, and the temporary files that this takes. */
import { randomUUID } from "node:crypto";
import { readSync } from "node:fs";
import { type FileHandle, open, realpath, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { BlindsumError, messageOf } from "@blindsum/core/errors";

const CHUNK_BYTES = 64 * 1024;
const REASONS: Record<string, string> = {
  ENOENT: "there is no such file; check its name",
  EISDIR: "it is a folder; name the files in it",
  EACCES: "permission is denied; make it readable",
};

/** A file that reads the same each time, though a logger appends to it or it is a pipe. */
export class InputFile {
  readonly name: string;
  /** Absolute, without symbolic links. */
  readonly path: string;
  readonly size: number;
  readonly #handle: FileHandle;

  private constructor(name: string, path: string, size: number, handle: FileHandle) {
    this.name = name;
    this.path = path;
    this.size = size;
    this.#handle = handle;
  }

  static async open(name: string): Promise<InputFile> {
    let handle: FileHandle | undefined;
    try {
      handle = await open(name);
      const stats = await handle.stat();
      if (stats.isFile()) return new InputFile(name, await realpath(name), stats.size, handle);
      return await InputFile.copyOf(name, handle.createReadStream());
    } catch (error) {
      await handle?.close();
      const reason = REASONS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
      throw new BlindsumError("unreadable_file", `cannot read ${name}: ${reason}`, { cause: error });
    }
  }

  /** A pipe is new each time, whatever it is called. */
  static async copyOf(name: string, bytes: AsyncIterable<Buffer>): Promise<InputFile> {
    const handle = await openScratchFile();
    try {
      for await (const chunk of bytes)
        await handle.appendFile(chunk).catch((error) => Promise.reject(scratchFailure(error)));
      return new InputFile(name, `${resolve(name)}#${randomUUID()}`, (await handle.stat()).size, handle);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  async *bytes(onProgress?: (share: number) => void, start = 0, end = this.size): AsyncGenerator<Buffer> {
    for (let position = start; position < Math.min(end, this.size); ) {
      // A trip to the thread pool costs more than the read, and may wait behind other files' syncs. So this only lets
      // signals and sockets have their turn.
      await setImmediate();
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position, this.size - position));
      const bytesRead = readSync(this.#handle.fd, buffer, 0, buffer.length, position);
      if (bytesRead === 0)
        throw new BlindsumError("unreadable_file", `${this.name} shrank while it was read; try again`);
      position += bytesRead;
      onProgress?.(position / this.size);
      yield buffer.subarray(0, bytesRead);
    }
  }

  close(): Promise<void> {
    return this.#handle.close();
  }
}

/** It holds readings in clear, so it has no name, and is gone however the process ends. */
export async function openScratchFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `blindsum-${randomUUID()}`);
  const handle = await open(path, "wx+", 0o600).catch((error: unknown) => {
    throw scratchFailure(error);
  });
  await unlink(path);
  return handle;
}

export function scratchFailure(error: unknown): BlindsumError {
  const message = `cannot write a temporary file (${messageOf(error)}); free some space, or set TMPDIR to another folder`;
  return new BlindsumError("scratch_failed", message, { cause: error });
}
