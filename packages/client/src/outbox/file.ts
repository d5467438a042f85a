// The few durable operations that an outbox needs of its file.

import { type FileHandle, open } from "node:fs/promises";
import { onceUnblocked, readIfPresent, replaceDurably } from "@blindsum/node";

/** The disk under an outbox. Each change is durable when its promise resolves. */
export interface OutboxFile {
  readonly name: string;
  read(): Promise<Buffer | undefined>;
  write(bytes: Uint8Array, at: number): Promise<void>;
  truncate(length: number): Promise<void>;
  /** All or nothing, and nothing if it fails for lack of space. */
  replace(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

/** The disk, the user's quota or the limit on a file's size is reached. */
export function isOutOfSpace(error: unknown): boolean {
  return ["ENOSPC", "EDQUOT", "EFBIG"].includes((error as NodeJS.ErrnoException).code ?? "");
}

export function outboxFileAt(path: string): OutboxFile {
  let handle: FileHandle | undefined;
  const opened = async (): Promise<FileHandle> => (handle ??= await onceUnblocked(() => open(path, "r+")));
  const close = async (): Promise<void> => {
    const closing = handle;
    handle = undefined;
    await closing?.close();
  };
  return {
    name: path,
    read: () => readIfPresent(path),
    async write(bytes, at) {
      const file = await opened();
      // A disk that fills up takes part of a write before it refuses the rest.
      for (let done = 0; done < bytes.length; ) {
        done += (await file.write(bytes, done, bytes.length - done, at + done)).bytesWritten;
      }
      await file.datasync();
    },
    async truncate(length) {
      const file = await opened();
      await file.truncate(length);
      await file.sync();
    },
    async replace(bytes) {
      await close();
      await replaceDurably(path, bytes);
    },
    close,
  };
}
