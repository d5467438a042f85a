// The file that remembers the last round delivered of each stream.
import { realpath, stat } from "node:fs/promises";
import { type SubscribeOptions, subscribe } from "@blindsum/client/internal";
import { BlindsumError, hasCode, messageOf, quote } from "@blindsum/core/errors";
import { Serial } from "@blindsum/core/support";
import { lockFolder, makePrivateFolder, parseStored, readIfPresent, replaceDurably } from "@blindsum/node";
import { z } from "zod";
import type { Source } from "./options.js";
import type { Delivery, Output } from "./output.js";

export const FORMAT = 1;

const text = z.string().optional();
const stored = z.strictObject({
  format: z.literal(FORMAT),
  /** Under other filters, a position would pass over rounds that were never delivered. */
  filters: z.strictObject({ stream: text, group: text, from: text, to: text }),
  /** One without an id is where `latest` began. */
  delivered: z.array(z.strictObject({ stream: z.string(), round: z.int().min(0), id: text })),
  memory: z.unknown().optional(),
});
type Stored = z.infer<typeof stored>;

export class PositionFile {
  readonly #path: string;
  readonly #before: Stored;
  readonly #release: () => void;
  readonly #delivered: Map<string, Stored["delivered"][number]>;
  readonly #writes = new Serial();
  #hasMoved = false;
  #isClosed = false;

  static async open(given: string, source: Source): Promise<PositionFile> {
    // A link must stay one, and both names must share the lock.
    const path = await realpath(given).catch(() => given);
    if (path === "" || (await stat(path).catch(() => undefined))?.isFile() === false) {
      throw new BlindsumError("unreadable_file", `${quote(given)} is not a file; give \`position\` a file's path`);
    }
    const release = await lock(path);
    try {
      return new PositionFile(path, await read(path, filtersOf(source)), release);
    } catch (error) {
      release();
      throw error;
    }
  }

  private constructor(path: string, before: Stored, release: () => void) {
    this.#path = path;
    this.#before = before;
    this.#release = release;
    this.#delivered = new Map(before.delivered.map((last) => [last.stream, last]));
  }

  get remembered(): unknown {
    return this.#before.memory;
  }

  /** Whether there is anything to save. */
  get hasMoved(): boolean {
    return this.#hasMoved;
  }

  /** Where to subscribe. `after` counts only if it lies ahead, so it can pass over a round that the receiver refuses. */
  async start(source: Source, output: Output): Promise<Pick<SubscribeOptions, "resume" | "latest">> {
    const { delivered } = this.#before;
    if (!source.latest || delivered.length > 0) {
      return { resume: delivered.filter(({ round }) => round >= (source.after ?? 0)), latest: undefined };
    }
    // Saved before any delivery. A restart that chose the newest rounds again would pass over those in between.
    for (const [stream, round] of await roundsBeforeLatest(source)) this.#delivered.set(stream, { stream, round });
    this.#hasMoved = !source.signal?.aborted;
    await this.save(output);
    return { latest: true };
  }

  advance(batch: readonly Delivery[], hasOtherNews: boolean): void {
    for (const {
      round: { stream, round, id },
    } of batch)
      this.#delivered.set(stream, { stream, round, id });
    this.#hasMoved ||= batch.length > 0 || hasOtherNews;
  }

  save(output: Output): Promise<void> {
    return this.#writes.run(async () => {
      if (!this.#hasMoved || this.#isClosed) return;
      this.#hasMoved = false;
      const now: Stored = {
        ...this.#before,
        delivered: [...this.#delivered.values()],
        memory: output.memory ?? this.#before.memory,
      };
      const contents = `${JSON.stringify(now)}\n`;
      await output.sync?.();
      await replaceDurably(this.#path, contents).catch((error) => {
        const problem = `cannot write ${this.#path} (${messageOf(error)})`;
        throw new BlindsumError("bad_folder", `${problem}; mend that and start again, which repeats the last rounds`);
      });
    });
  }

  explain(changed: BlindsumError): BlindsumError {
    if (this.#delivered.size === 0) return changed;
    const remedy = `to deliver its history as it is now, delete ${this.#path}`;
    return new BlindsumError("history_changed", `${changed.message.split(";")[0]}; ${remedy}`, { cause: changed });
  }

  close(): void {
    this.#isClosed = true;
    this.#release();
  }
}

/** For each stream, the number before the first round that `latest` gives, or 0 if it gives none. */
async function roundsBeforeLatest(source: Source): Promise<Map<string, number>> {
  const empty: [string, number][] = [];
  const before = new Map<string, number>();
  const rounds = subscribe({ ...source, follow: false, onStream: ({ name }) => empty.push([name, 0]), onPruned() {} });
  for await (const { stream, round } of rounds) if (!before.has(stream)) before.set(stream, round - 1);
  return new Map([...empty, ...before]);
}

/** The file itself is replaced at every save, so the lock is beside it. */
async function lock(path: string): Promise<() => void> {
  await makePrivateFolder(`${path}.lock`);
  return lockFolder(`${path}.lock`).catch((error) => {
    if (!hasCode(error, "folder_in_use")) throw error;
    throw new BlindsumError("folder_in_use", `${path} is in use by another blindsum; give each its own \`position\``);
  });
}

async function read(path: string, filters: Stored["filters"]): Promise<Stored> {
  const contents = (await readIfPresent(path))?.toString();
  if (!contents) return { format: FORMAT, filters, delivered: [] };
  const before = parse(path, contents);
  if (JSON.stringify(before.filters) === JSON.stringify(filters)) return before;
  const described = Object.entries(before.filters).map(([name, value]) => `${name} ${quote(value)}`);
  throw new BlindsumError(
    "bad_option",
    `${path} is the position of other rounds (${described.join(", ") || "no filter"}); ask for those again, or give \`position\` a new file`,
  );
}

function parse(path: string, contents: string): Stored {
  try {
    return parseStored(path, contents, FORMAT, stored);
  } catch (error) {
    if (!hasCode(error, "damaged_file")) throw error;
    throw new BlindsumError("damaged_file", `${path} holds no position; check the path, or restore it from a backup`);
  }
}

function filtersOf({ stream, group, from, to }: Source): Stored["filters"] {
  const textOf = (time: Source["from"]): string | undefined =>
    time instanceof Date ? String(time.getTime()) : time?.toString();
  return { stream: typeof stream === "object" ? stream.name : stream, group, from: textOf(from), to: textOf(to) };
}
