// Copies a SQLite journal to its database. A commit is durable in the journal, so this can wait for a lull, and run on
// another thread while the server goes on serving. It never waits for a reader, such as a backup.
//
// Before SQLite 3.51.3, a checkpoint corrupts the file if a commit restarts the journal just as it begins. Both kinds
// that run while the database is open rule that out, in this process and in any other.
import { statSync } from "node:fs";
import type Database from "libsql";
import { type BackgroundDatabase, existing, loadDriver, quoted } from "./driver.js";

const LULL_MS = 250;
/** With no lull, the journal is copied at this size. */
export const JOURNAL_BYTES: number = 64 * 1024 * 1024;
/** Each leaves less to copy and to sync, but commits that never pause keep the journal from restarting. */
const BACKGROUND_PASSES = 3;
/** How long closing waits for another process's transaction. */
const CLOSING_WAIT_MS = 250;

export class Checkpoints {
  readonly #path: string;
  readonly #database: Database.Database;
  #lull: NodeJS.Timeout | undefined;
  #background: BackgroundDatabase | undefined;
  #lockHolder: Database.Database | undefined;
  /** The journal's size as the pass that is under way began. */
  #passFrom: number | undefined;
  #passes = 0;

  constructor(path: string, database: Database.Database) {
    this.#path = path;
    this.#database = database;
  }

  afterCommit(): void {
    this.#lull ??= setTimeout(() => this.#inLull(), LULL_MS).unref();
    this.#lull.refresh();
    const bytes = this.#journalBytes();
    if (bytes <= JOURNAL_BYTES) this.#passes = 0;
    else if (this.#passFrom !== undefined) {
      if (bytes > this.#passFrom + JOURNAL_BYTES) this.#copyNow();
    } else if (++this.#passes % (BACKGROUND_PASSES + 1) === 0) this.#copyNow();
    else void this.#copyInBackground();
  }

  /** The driver keeps a connection until its statements are collected, so SQLite would not empty the journal itself. */
  close(): void {
    clearTimeout(this.#lull);
    this.#lockHolder?.close();
    this.#closeBackground();
    try {
      this.#database.exec(`PRAGMA busy_timeout = ${CLOSING_WAIT_MS}`);
      // This kind goes on without the write lock if it cannot get it. So a process that is writing is left to do it.
      this.#database.exec("BEGIN IMMEDIATE; ROLLBACK");
      const truncate = this.#database.prepare("PRAGMA wal_checkpoint(TRUNCATE)").raw();
      // It answers "busy" at once, and with no count of pages, while another checkpoint is under way.
      while (this.#passFrom !== undefined && String(truncate.all()) === "1,-1,-1") pause(10);
      truncate.all();
    } catch {
      // Nothing is lost: whoever opens it next reads the journal.
    }
  }

  #closeBackground(): void {
    this.#background?.close();
    this.#background = undefined;
  }

  #journalBytes(): number {
    return statSync(`${this.#path}-wal`, { throwIfNoEntry: false })?.size ?? 0;
  }

  #inLull(): void {
    if (this.#passFrom === undefined) void this.#copyInBackground();
    else this.#lull?.refresh();
  }

  /**
   * The same file is attached, and read, for as long as the checkpoint lasts. A reader that needs the journal keeps it
   * from restarting, and one that does not keeps the checkpoint from writing.
   */
  async #copyInBackground(): Promise<void> {
    try {
      this.#passFrom = this.#journalBytes();
      const setUp = this.#background
        ? ""
        : `PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
           ATTACH ${quoted(existing(this.#path, "ro"))} AS reader;`;
      this.#background ??= new (loadDriver("libsql/promise"))(existing(this.#path, "rw"));
      await this.#background.exec(`${setUp}
        BEGIN; SELECT count(*) FROM reader.sqlite_schema; PRAGMA main.wal_checkpoint(PASSIVE); COMMIT`);
    } catch {
      // The journal keeps everything for the next attempt. Closing ends the read.
      this.#closeBackground();
    }
    this.#passFrom = undefined;
  }

  /** A second connection holds the write lock meanwhile. The modes that take it themselves also wait for readers. */
  #copyNow(): void {
    try {
      this.#lockHolder ??= new (loadDriver("libsql"))(existing(this.#path, "rw"));
      this.#lockHolder.exec("BEGIN IMMEDIATE");
      try {
        this.#database.exec("PRAGMA wal_checkpoint(PASSIVE)");
      } finally {
        this.#lockHolder.exec("ROLLBACK");
      }
    } catch {
      // As above.
    }
  }
}

function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
