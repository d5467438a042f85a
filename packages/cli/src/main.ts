import { BlindsumError, messageOf } from "@blindsum/core/errors";
import { CommanderError } from "commander";
import { createProgram } from "./program.js";
import { note } from "./terminal.js";
import { inCommandTerms } from "./wording.js";

/** The build fills this in. */
declare const BLINDSUM_VERSION: string;

const EXIT = { done: 0, failed: 1, usage: 2 };

function reportUsage(text: string): void {
  // What follows an unknown flag's = may be a secret.
  const line = text.replace(/^error: /, "").replace(/(unknown option '[^=']*)=[^']*/, "$1");
  note(`blindsum: ${line.trim().replace(/\s*\n\s*/g, " ")} (see --help)`);
}

async function main(): Promise<number> {
  try {
    await createProgram(BLINDSUM_VERSION, reportUsage).parseAsync();
    return EXIT.done;
  } catch (error) {
    // Scripts take all of standard output for the version, so the rest is a note.
    if (error instanceof CommanderError && error.code === "commander.version")
      for (const line of (await import("./revisions.js")).REVISIONS) note(line);
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
    note(`blindsum: ${inCommandTerms(messageOf(error))}`);
    if (process.env.BLINDSUM_TRACE) console.error(error);
    return error instanceof BlindsumError && error.code === "usage" ? EXIT.usage : EXIT.failed;
  }
}

// A reader such as `head` may leave early, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") note(`blindsum: cannot write the output (${error.code})`);
  process.exit(error.code === "EPIPE" ? EXIT.done : EXIT.failed);
});
// Nor should a server stop because its log has nowhere to go.
process.stderr.on("error", () => {});

const status = await main();
// Exit only once the output has left, since writes to a pipe may lag.
await Promise.all(
  [process.stdout, process.stderr].map((output) => new Promise((resolve) => output.write("", resolve))),
);
process.exit(status);
