// Loads the SQLite driver. It is an optional dependency, or npm would refuse a device whose platform it lacks.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { BlindsumError, messageOf } from "@blindsum/core/errors";
import type Database from "libsql";

/** The driver's other face, which runs a statement on a thread of its own. */
export interface BackgroundDatabase {
  exec(sql: string): Promise<void>;
  close(): void;
}

interface Faces {
  libsql: typeof Database;
  "libsql/promise": new (path: string) => BackgroundDatabase;
}

export function loadDriver<Face extends keyof Faces>(face: Face): Faces[Face] {
  try {
    return createRequire(import.meta.url)(face);
  } catch (error) {
    const [cause] = messageOf(error).split("\n");
    throw new BlindsumError(
      "bad_database",
      `a server needs the libsql package, which does not load on this ${process.platform} ${process.arch} machine ` +
        `(${cause}); install blindsum again with its optional dependencies, on x64 or ARM Linux, macOS or x64 Windows`,
    );
  }
}

/** Names a database so that SQLite opens it to read, or to read and write, and never creates it. */
export function existing(path: string, mode: "ro" | "rw"): string {
  return `${pathToFileURL(path).href}?mode=${mode}`;
}

/** A string in SQL, for the statements that take no parameters. */
export function quoted(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
