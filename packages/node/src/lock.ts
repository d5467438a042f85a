// Keeps a folder to one process.
import { once } from "node:events";
import { closeSync, constants, openSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { join } from "node:path";
import { BlindsumError, messageOf } from "@blindsum/core/errors";

type Release = () => void;

/**
 * Keeps other processes out of a folder. The operating system holds the lock, so a crash leaves none behind,
 * and a copy of the folder is not locked.
 */
export async function lockFolder(path: string): Promise<Release> {
  const tryLock = loadTryLock();
  const release = tryLock ? lockFile(join(path, "lock"), tryLock) : await lockName(path);
  if (!release) {
    throw new BlindsumError(
      "folder_in_use",
      `${path} is in use by another blindsum; stop that one, or use another folder`,
    );
  }
  return release;
}

/** Its version is pinned: 1.6.0 crashes Node 20 as it loads. */
function loadTryLock(): ((descriptor: number) => boolean) | undefined {
  try {
    return createRequire(import.meta.url)("fs-native-extensions").tryLock;
  } catch (error) {
    if (process.platform === "linux") return undefined;
    throw error;
  }
}

function lockFile(path: string, tryLock: (descriptor: number) => boolean): Release | undefined {
  // Windows locks only a handle that may read or write, and one opened to append may do neither.
  const descriptor = openSync(path, constants.O_RDWR | constants.O_CREAT, 0o600);
  try {
    if (tryLock(descriptor)) return () => closeSync(descriptor);
  } catch (error) {
    // On Windows, a lock that another holds is thrown as EBUSY.
    if ((error as NodeJS.ErrnoException).code !== "EBUSY") {
      closeSync(descriptor);
      throw new BlindsumError("bad_folder", `cannot lock ${path} (${messageOf(error)}); use a folder on a local disk`);
    }
  }
  closeSync(descriptor);
  return undefined;
}

/** For Linux without a prebuilt lock (musl, 32-bit ARM). It does not reach into other network namespaces. */
export async function lockName(folder: string): Promise<Release | undefined> {
  const { dev, ino } = statSync(folder, { bigint: true });
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(`\0blindsum-${dev}-${ino}`), "listening");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") return undefined;
    throw error;
  }
  return () => server.close();
}
