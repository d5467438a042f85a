/** The way from bytes to rows: it unpacks, decodes, and tells the format from the content. */

import { openTable } from "../formats/csv/table.js";
import { AnnotatedCsv, annotatedCsvDelimiter, isLineProtocol, LineProtocol } from "../formats/influx.js";
import { JsonItems, JsonLines } from "../formats/json/items.js";
import { Nem12, nem12Delimiter } from "../formats/nem12.js";
import { notRead, packingOf, SIGNATURE_BYTES } from "../formats/signatures.js";
import { INPUT_LIMITS, linesToHeader, type ReadOptions, withoutRepeats } from "../options.js";
import { decode } from "./decode.js";
import { LINE_END } from "./lines.js";
import { badInput, type Row, type RowParser, type RowSource, TOO_LONG } from "./row.js";

/** Bounds the search for the header where rows are very wide. */
const HEAD_CHARACTERS = 1024 * 1024;
const START_CHARACTERS = 4096;
/** The rows of so much text are held at once. */
const PIECE_CHARACTERS = 64 * 1024;
const HTML = /^\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|table|meta)[\s>]/i;
/** A header such as "<DATE>,<TIME>" is no XML. */
const XML = /^\s*<(\?xml\s|!--|!DOCTYPE\s|[\w:.-]+\s+[\w:.-]+\s*=|[\w:.-]+>\s*<[\s\S]*<\/)/;
const COMMENT_LINE = /^\s*(#|\/\/|```).*/gm;
const JSON_ITEMS_START = /^\s*(\[\s*([{\]]|\[\s*[{"\d])|\{[ \t]*[\r\n])/;
/** A first line that leaves a list or an object open, or that a further key follows. */
const JSON_DOCUMENT_START = /^\s*\{\s*".*((:\s*[[{]|\[\s*\{[^\]\r\n]*)[ \t]*[\r\n]|,[ \t]*[\r\n]\s*"[^"\r\n]*"\s*:)/;

/** Yields the rows of each piece of input together. */
export function readRows(source: RowSource, options: ReadOptions): AsyncGenerator<Row[]> {
  return unpackedRows(source, { ...options, note: withoutRepeats(options.note) }, 0);
}

async function* unpackedRows(source: RowSource, options: ReadOptions, packings: number): AsyncGenerator<Row[]> {
  const { name } = source;
  const rest = source.bytes[Symbol.asyncIterator]();
  try {
    const start = await firstBytes(rest);
    const bytes = rejoined(start, rest);
    const packing = packingOf(start, name);
    if (!packing) return yield* textRows({ ...source, bytes }, options);
    if (packings >= INPUT_LIMITS.packings) {
      throw badInput(`${name} is packed more than ${INPUT_LIMITS.packings} times over; unpack it first`);
    }
    const { gunzip, gunzipFile, Zip } = await import("../formats/archive.js");
    if (packing === "gzip") {
      const unpacked = source.isLive ? gunzip(bytes, name) : gunzipFile(bytes, name);
      return yield* unpackedRows({ ...source, bytes: unpacked }, options, packings + 1);
    }
    const zip = await Zip.open(bytes, name);
    try {
      if (zip.find("xl/workbook.xml")) yield* (await import("../formats/xlsx/sheet.js")).xlsxRows(zip, source, options);
      else yield* unpackedRows({ ...source, bytes: zip.bytes(zip.onlyFile()) }, options, packings + 1);
    } finally {
      await zip.close();
    }
  } finally {
    // A live source may be in the middle of a read that never ends, and a return would wait behind it.
    if (!source.isLive) await rest.return?.();
  }
}

async function firstBytes(bytes: AsyncIterator<Buffer>): Promise<Buffer> {
  let start = Buffer.alloc(0);
  // A live source's first line may be shorter than any signature.
  while (start.length < SIGNATURE_BYTES && !start.includes("\n")) {
    const next = await bytes.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  return start;
}

async function* rejoined<Piece>(start: Piece, rest: AsyncIterator<Piece>): AsyncGenerator<Piece> {
  yield start;
  yield* { [Symbol.asyncIterator]: () => rest };
}

async function* textRows(source: RowSource, options: ReadOptions): AsyncGenerator<Row[]> {
  const { name } = source;
  let head = "";
  let parser: RowParser | undefined;
  const texts = decode(source.bytes, name, options);
  while (!parser) {
    const { value: text = "", done = false } = await texts.next();
    head += text;
    if (head.length > INPUT_LIMITS.rowCharacters)
      throw badInput(`${name}, line ${head.split(LINE_END, linesToHeader(options)).length}: ${TOO_LONG}`);
    if (head.length > HEAD_CHARACTERS && !done && !LINE_END.test(text)) continue;
    const start = head.slice(0, START_CHARACTERS);
    if (HTML.test(start)) throw notRead(name, "an HTML page", "check the download, or save its table as CSV");
    if (XML.test(start)) {
      const { greenButtonRows } = await import("../formats/green-button.js");
      return yield* greenButtonRows(rejoined(head.trimStart(), texts), name, options);
    }
    parser = chooseParser(head, done, source, options);
    if (done && !parser) return;
  }
  for (let at = 0; at < head.length; at += PIECE_CHARACTERS) yield parser.push(head.slice(at, at + PIECE_CHARACTERS));
  for await (const text of texts) yield parser.push(text);
  yield parser.end();
}

/** Undefined until enough has been seen, and for empty input. */
function chooseParser(head: string, ended: boolean, source: RowSource, options: ReadOptions): RowParser | undefined {
  const start = head.slice(0, START_CHARACTERS).replace(COMMENT_LINE, "");
  // On a serial port, a line that breaks off is noise.
  const mayBeDocument = !source.isLive || options.jsonPath !== undefined;
  if (JSON_ITEMS_START.test(start) || (mayBeDocument && JSON_DOCUMENT_START.test(start))) {
    return new JsonItems(source.name, { source, options });
  }
  const most = linesToHeader(options);
  const all = head.split(LINE_END, most + 1);
  const lines = ended && all.length <= most ? all : all.slice(0, -1);
  const filled = lines.filter((line) => line.trim() !== "");
  const limit = source.isLive ? INPUT_LIMITS.liveLinesToHeader : most;
  const isWide = head.length > HEAD_CHARACTERS && lines.length >= Number(options.headerLine ?? 0);
  const seenEnough = ended || lines.length >= limit || isWide;
  if (filled.length === 0 && (ended || lines.length < most)) return undefined;
  if (!seenEnough && !source.isLive) return undefined;
  // A serial port's first lines may be noise, or the tail of an object.
  if (filled.slice(0, INPUT_LIMITS.liveLinesToHeader).some((line) => /^\s*\{\s*(["'}]|\w+\s*:.*\}\s*$)/.test(line)))
    return new JsonLines({ source, options });
  const isTable = options.noHeader || options.headerLine !== undefined;
  return (
    (isTable ? undefined : openTextFormat(filled, source, options)) ?? openTable(lines, seenEnough, source, options)
  );
}

/** The formats that are neither JSON nor a plain table. `lines` has no empty ones. */
function openTextFormat(lines: readonly string[], source: RowSource, options: ReadOptions): RowParser | undefined {
  const [first = ""] = lines;
  if (/^\s*"?100"?[,;\t]"?NEM13\b/i.test(first)) throw notRead(source.name, "a NEM13 file", "ask for NEM12 or CSV");
  if (/^(UNA:\+|UNB\+UNO)/.test(first)) throw notRead(source.name, "an EDIFACT message", "ask for CSV");
  const nem12 = nem12Delimiter(lines);
  if (nem12) return new Nem12(source.name, nem12, options);
  const annotated = annotatedCsvDelimiter(lines);
  if (annotated) return new AnnotatedCsv(source, annotated);
  const unread = lines.flatMap((line) => /^#(constant|timezone|concat|default)\b/.exec(line)?.[0] ?? []);
  if (unread.length > 0 && lines.some((line) => line.startsWith("#datatype"))) {
    const remedy = "put what they say into the rows, or pass --timezone";
    options.note(`${source.name} is read as plain CSV, so ${unread.join(", ")} are not applied; ${remedy}`);
  }
  return isLineProtocol(lines) ? new LineProtocol() : undefined;
}
