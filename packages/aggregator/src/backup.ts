// Copies an aggregator's folder while it runs.
import { existsSync, readdirSync } from "node:fs";
import { rmdir } from "node:fs/promises";
import { join } from "node:path";
import { BlindsumError } from "@blindsum/core/errors";
import { makePrivateFolder } from "@blindsum/node";
import { copyDatabase } from "@blindsum/server";

export const DATABASE_FILE = "aggregator.db";

export interface BackupOptions {
  /** The aggregator's folder. */
  dir: string;
  /** A folder that is new or empty. An aggregator can be started on it as it is. */
  target: string;
}

/** The copy is the store as it stood at one commit. Its database gets its name only once it is whole. */
export async function backupAggregator({ dir, target }: BackupOptions): Promise<void> {
  if (!dir || !target) throw new BlindsumError("usage", "a backup needs the aggregator's `dir`, and a `target`");
  const source = join(dir, DATABASE_FILE);
  if (!existsSync(source)) {
    throw new BlindsumError(
      "bad_folder",
      `${dir} is not an aggregator's folder; check the path, or use pg_dump if its store is PostgreSQL`,
    );
  }
  const isNew = !existsSync(target);
  await makePrivateFolder(target);
  if (readdirSync(target).length > 0) {
    throw new BlindsumError("bad_folder", `${target} is not empty, and is not overwritten; choose another target`);
  }
  try {
    await copyDatabase(source, join(target, DATABASE_FILE));
  } catch (error) {
    if (isNew) await rmdir(target).catch(() => {});
    throw error;
  }
}
