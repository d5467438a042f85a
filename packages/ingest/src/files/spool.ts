/**
 * Keeps checked values on disk, so that what is sent is what was checked, and memory does not grow with their width.
 * It is synchronous, since the system's cache answers far sooner than the thread pool does.
 */
import { readSync, writeSync } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { openScratchFile, scratchFailure } from "../rows/input-file.js";
import { NumberList } from "./number-list.js";

/** An entry has one of these for each key. A double follows, or a length and that much JSON, or nothing. */
const KIND = { absent: 0, number: 1, json: 2 };
const NUMBER_BYTES = 8;
const LENGTH_BYTES = 4;
const WRITE_BYTES = 64 * 1024;
/** Entries are mostly read in runs, one for each device or file. A page costs hardly more to read than one entry. */
const PAGE_BYTES = 4096;
const PAGES_KEPT = 1021;

/** Bytes, with the view that reads and writes their numbers soonest. */
class Block {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** The part of the file that it holds. */
  start = 0;
  end = 0;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.bytes.buffer);
  }
}

export class Spool {
  readonly #handle: FileHandle;
  readonly #keys: readonly string[];
  /** Where each entry starts, and where the last ends. */
  readonly #offsets = new NumberList();
  #unwritten = new Block(2 * WRITE_BYTES);
  /** By the page's number, modulo how many are kept. That is a prime, so evenly spaced runs do not share a place. */
  #pages: (Block | undefined)[] = [];
  /** For an entry that does not lie within one page. */
  #across = new Block(0);

  private constructor(handle: FileHandle, keys: readonly string[]) {
    this.#handle = handle;
    this.#keys = keys;
    this.#offsets.push(0);
  }

  /** Only the values under `keys` are kept. */
  static async open(keys: readonly string[]): Promise<Spool> {
    return new Spool(await openScratchFile(), keys);
  }

  reserve(entries: number): void {
    this.#offsets.reserve(entries);
  }

  add(values: Readonly<Record<string, unknown>>): void {
    for (const key of this.#keys) {
      const value = Object.hasOwn(values, key) ? values[key] : undefined;
      if (value === undefined) this.#append(KIND.absent, 0);
      else if (typeof value === "number") {
        const at = this.#append(KIND.number, NUMBER_BYTES);
        this.#unwritten.view.setFloat64(at, value, true);
      } else {
        const json = JSON.stringify(value);
        const length = Buffer.byteLength(json);
        const at = this.#append(KIND.json, LENGTH_BYTES + length);
        this.#unwritten.view.setUint32(at, length, true);
        this.#unwritten.bytes.write(json, at + LENGTH_BYTES);
      }
    }
    this.#offsets.push(this.#unwritten.end);
    if (this.#unwritten.end - this.#unwritten.start >= WRITE_BYTES) this.write();
  }

  /** Must follow the last `add`. */
  write(): void {
    const { bytes, start, end } = this.#unwritten;
    try {
      for (let at = start; at < end; ) at += writeSync(this.#handle.fd, bytes, at - start, end - at, at);
    } catch (error) {
      throw scratchFailure(error);
    }
    this.#unwritten.start = end;
    this.#pages = [];
  }

  /** Forgets the later entries. All must have been written. */
  keepFirst(count: number): void {
    this.#offsets.keepFirst(count + 1);
    this.#unwritten.start = this.#unwritten.end = this.#offsets.at(count);
  }

  /** Of an entry that has been written. */
  get(index: number): Record<string, unknown> {
    const start = this.#offsets.at(index);
    const block = this.#blockWith(start, this.#offsets.at(index + 1));
    const { bytes, view } = block;
    const values: Record<string, unknown> = {};
    let at = start - block.start;
    for (const key of this.#keys) {
      const kind = view.getUint8(at++);
      if (kind === KIND.number) {
        values[key] = view.getFloat64(at, true);
        at += NUMBER_BYTES;
      } else if (kind === KIND.json) {
        const end = at + LENGTH_BYTES + view.getUint32(at, true);
        values[key] = JSON.parse(bytes.toString("utf8", at + LENGTH_BYTES, end));
        at = end;
      }
    }
    return values;
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  /** Adds a kind, and room for so many bytes after it. Returns where those go. */
  #append(kind: number, size: number): number {
    const { bytes, start, end } = this.#unwritten;
    const at = end - start;
    if (at + 1 + size > bytes.length) {
      this.#unwritten = new Block(2 * (at + 1 + size));
      this.#unwritten.start = start;
      bytes.copy(this.#unwritten.bytes, 0, 0, at);
    }
    this.#unwritten.end = end + 1 + size;
    this.#unwritten.view.setUint8(at, kind);
    return at + 1;
  }

  #blockWith(start: number, end: number): Block {
    const number = Math.floor(start / PAGE_BYTES);
    const pageStart = number * PAGE_BYTES;
    if (end > pageStart + PAGE_BYTES) {
      if (end - start > this.#across.bytes.length) this.#across = new Block(2 * (end - start));
      return this.#read(this.#across, start, end - start, end);
    }
    const page = this.#pages[number % PAGES_KEPT] ?? new Block(PAGE_BYTES);
    this.#pages[number % PAGES_KEPT] = page;
    return page.start === pageStart && page.end >= end ? page : this.#read(page, pageStart, PAGE_BYTES, end);
  }

  #read(block: Block, start: number, length: number, neededEnd: number): Block {
    block.start = start;
    block.end = start + readSync(this.#handle.fd, block.bytes, 0, length, start);
    if (block.end < neededEnd) throw new RangeError("the entry has not been written");
    return block;
  }
}
