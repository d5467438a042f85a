// Copies a SQLite database that a running server may be writing.
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { link, open, rename, rm } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { BlindsumError, messageOf } from "@blindsum/core/errors";
import { syncFolder } from "@blindsum/node";
import { existing, loadDriver, quoted } from "./driver.js";

/** A reader waits only while another process recovers or removes the journal. */
const BUSY_TIMEOUT_MS = 30_000;

/**
 * Writes `target` as `source` stood at one commit. The source is only read, and its writers do not wait.
 * The target is private, synced, and either whole or absent. One that exists is never replaced.
 */
export async function copyDatabase(source: string, target: string): Promise<void> {
  if (!existsSync(source)) throw new BlindsumError("bad_database", `there is no database at ${source}; check the path`);
  if (existsSync(target)) throw taken(target);
  const draft = resolve(`${target}.draft-${randomBytes(4).toString("hex")}`);
  try {
    // SQLite fills an empty file, but would make a new one readable to all, and does not sync either.
    const file = await open(draft, "wx", 0o600);
    try {
      await snapshot(source, draft);
      await file.sync();
    } finally {
      await file.close();
    }
    await giveName(draft, target);
    await syncFolder(dirname(draft));
  } catch (error) {
    await Promise.allSettled([rm(draft), rm(`${draft}-journal`)]);
    if (error instanceof BlindsumError) throw error;
    throw new BlindsumError(
      "bad_database",
      `cannot copy ${source} to ${target} (${messageOf(error)}); check both, and that the disk has room`,
    );
  }
}

async function snapshot(source: string, draft: string): Promise<void> {
  const Driver = loadDriver("libsql/promise");
  // A connection that is read-only never checkpoints, not even as it closes.
  const database = new Driver(existing(source, "ro"));
  try {
    await database.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
    await database.exec(`VACUUM INTO ${quoted(draft)}`);
  } finally {
    database.close();
  }
}

/** A link fails if the name has been taken meanwhile, where a rename would replace that file. */
async function giveName(draft: string, target: string): Promise<void> {
  try {
    await link(draft, target);
  } catch {
    if (existsSync(target)) throw taken(target);
    // FAT and some network file systems have no links.
    await rename(draft, target);
  }
  await rm(draft, { force: true });
}

function taken(target: string): BlindsumError {
  return new BlindsumError("bad_folder", `${target} exists already, and is not overwritten; choose another target`);
}
