/** Unpacks gzip and zip, within a limit. Nothing is written under the names in an archive. */

import { pipeline, Readable } from "node:stream";
import { crc32, createGunzip } from "node:zlib";
import { BlindsumError, messageOf } from "@blindsum/core/errors";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { INPUT_LIMITS } from "../options.js";
import { listNames } from "../readings/names.js";
import { InputFile } from "../rows/input-file.js";
import { badInput } from "../rows/row.js";
import { notRead } from "./signatures.js";

const MEASURING_CHUNK_BYTES = 1024 * 1024;

/** gzip states no size that can be trusted, so a file is first measured, which is far quicker than reading its rows. */
export async function* gunzipFile(bytes: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  const copy = await InputFile.copyOf(name, limited(bytes, name));
  try {
    for await (const _ of gunzip(copy.bytes(), name, MEASURING_CHUNK_BYTES));
    yield* gunzip(copy.bytes(), name);
  } finally {
    await copy.close();
  }
}

export async function* gunzip(bytes: AsyncIterable<Buffer>, name: string, chunkSize = 65_536): AsyncGenerator<Buffer> {
  try {
    // A failure also ends the reading, so the callback has nothing to do.
    const unpacked = pipeline(Readable.from(bytes), createGunzip({ chunkSize }), () => {});
    yield* limited(unpacked, name);
  } catch (error) {
    throw String((error as NodeJS.ErrnoException).code).startsWith("Z_") ? damaged(name, error) : error;
  }
}

/** Folders, and what file managers add unasked. */
const NO_CONTENT = /\/$|(^|\/)(__MACOSX\/|\.DS_Store$|\._|Thumbs\.db$|desktop\.ini$)/;
const DOCUMENTS: readonly [part: string, what: string][] = [
  ["xl/workbook.bin", "an xlsb workbook"],
  ["meta-inf/manifest.xml", "an OpenDocument file (ods)"],
  ["index/document.iwa", "an Apple Numbers file"],
  ["word/document.xml", "a Word document"],
];

export class Zip {
  readonly name: string;
  readonly #copy: InputFile;
  readonly #file: ZipFile;
  readonly #entries: readonly Entry[];

  private constructor(name: string, copy: InputFile, file: ZipFile, entries: readonly Entry[]) {
    this.name = name;
    this.#copy = copy;
    this.#file = file;
    this.#entries = entries;
  }

  static async open(bytes: AsyncIterable<Buffer>, name: string): Promise<Zip> {
    const copy = await InputFile.copyOf(name, limited(bytes, name));
    try {
      const file = await yauzl.fromRandomAccessReaderPromise(new CopyReader(copy), copy.size, { autoClose: false });
      if (file.entryCount > INPUT_LIMITS.archiveEntries) {
        throw badInput(`${name} holds more than ${INPUT_LIMITS.archiveEntries} files; unpack it first`);
      }
      const entries: Entry[] = [];
      for await (const entry of file.eachEntry()) if (!NO_CONTENT.test(entry.fileName)) entries.push(entry);
      // yauzl stops an entry that outgrows its stated size.
      const stated = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0);
      if (stated > INPUT_LIMITS.unpackedBytes) throw tooLarge(name);
      if (entries.some((entry) => entry.isEncrypted())) throw badInput(`${name} has a password; unpack it first`);
      if (!entries.every((entry) => entry.canDecodeFileData())) {
        throw notRead(name, "a zip archive with another compression than deflate", "unpack it first");
      }
      return new Zip(name, copy, file, entries);
    } catch (error) {
      await copy.close();
      throw damaged(name, error);
    }
  }

  /** Case does not matter in a workbook's paths. */
  find(path: string): Entry | undefined {
    return this.#entries.find(({ fileName }) => fileName.toLowerCase() === path.toLowerCase());
  }

  onlyFile(): Entry {
    const document = DOCUMENTS.find(([part]) => this.find(part));
    if (document) throw notRead(this.name, document[1], "save its table as xlsx or CSV");
    const [only, ...others] = this.#entries;
    if (!only) throw badInput(`${this.name} is an empty zip archive; check the export`);
    if (others.length === 0) return only;
    const names = listNames(this.#entries.map(({ fileName }) => fileName));
    throw badInput(`${this.name} is a zip archive of several files, ${names}; unpack it, and name those to read`);
  }

  async *bytes(entry: Entry): AsyncGenerator<Buffer> {
    let checksum = 0;
    try {
      for await (const chunk of await this.#file.openReadStreamPromise(entry)) {
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
    } catch (error) {
      throw damaged(this.name, error);
    }
    if (checksum !== entry.crc32) throw damaged(this.name, new Error("its checksum is wrong"));
  }

  close(): Promise<void> {
    return this.#copy.close();
  }
}

class CopyReader extends yauzl.RandomAccessReader {
  readonly #copy: InputFile;

  constructor(copy: InputFile) {
    super();
    this.#copy = copy;
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.#copy.bytes(undefined, start, end), { objectMode: false });
  }
}

async function* limited(bytes: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of bytes) {
    size += chunk.length;
    if (size > INPUT_LIMITS.unpackedBytes) throw tooLarge(name);
    yield chunk;
  }
}

function tooLarge(name: string): Error {
  const most = INPUT_LIMITS.unpackedBytes / 1024 ** 3;
  return badInput(`${name} unpacks to more than ${most} GiB; split it into smaller files`);
}

export function damaged(name: string, error: unknown): Error {
  if (error instanceof BlindsumError) return error;
  return badInput(`${name} is damaged or cut off (${messageOf(error)}); download or export it again`);
}
