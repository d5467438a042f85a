import { requireConsent, type Stream } from "@blindsum/core/stream";
import { openFolder } from "../folder.js";
import type { Store } from "../store/store.js";
import { RUNNING_HERE } from "../turns.js";
import type { FolderOptions } from "./options.js";

export async function withStore<T>({ dir }: FolderOptions, use: (store: Store) => T | Promise<T>): Promise<T> {
  const { id, store } = await openFolder(dir);
  try {
    const turns = RUNNING_HERE.get(id);
    return await (turns ? turns.run(() => use(store)) : use(store));
  } finally {
    store.database.close();
  }
}

export function permittedStream(store: Store, digest: string, options: FolderOptions): Stream {
  const { stream } = store.streams.get(digest);
  requireConsent(stream, options.insecure);
  return stream;
}

/** A stream's name, and its group if it is a group's copy. */
export function namesOf({ name, group }: Stream): { stream: string; group?: string } {
  return { stream: name, ...(group !== undefined && { group }) };
}
