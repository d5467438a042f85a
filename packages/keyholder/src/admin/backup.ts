import { existsSync } from "node:fs";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { BlindsumError, messageOf } from "@blindsum/core/errors";
import { makePrivateFolder, readIfPresent, replaceDurably } from "@blindsum/node";
import { copyDatabase } from "@blindsum/server";
import { FILES, notInitialised } from "../folder.js";

/** The keys come last, since a folder without them is not taken for a keyholder's. */
const SMALL_FILES = [FILES.aggregator, FILES.subscriber, FILES.keys];

/** Copies a keyholder's folder to a new or empty one, while it runs. The copy has every secret of the original. */
export async function backupKeyholder({ dir, target }: { dir: string; target: string }): Promise<void> {
  if (!existsSync(join(dir, FILES.keys))) throw notInitialised(dir);
  await makePrivateFolder(target);
  if ((await readdir(target)).length > 0) {
    throw new BlindsumError("bad_folder", `${target} is not empty, and a backup never overwrites; choose a new folder`);
  }
  // The store is not opened, so that a backup made before an upgrade keeps its old format.
  await copyDatabase(join(dir, FILES.database), join(target, FILES.database));
  try {
    for (const name of SMALL_FILES) {
      const contents = await readIfPresent(join(dir, name));
      if (contents) await replaceDurably(join(target, name), contents);
    }
  } catch (error) {
    await Promise.allSettled(Object.values(FILES).map((name) => rm(join(target, name))));
    if (error instanceof BlindsumError) throw error;
    throw new BlindsumError(
      "bad_folder",
      `cannot write to ${target} (${messageOf(error)}); check that its disk has room`,
    );
  }
}
