/** The parts of an xlsx workbook (ECMA-376) that its sheets share, and which of them holds the readings. */

import { posix } from "node:path";
import { quote } from "@blindsum/core/errors";
import type { Entry } from "yauzl";
import { INPUT_LIMITS, type ReadOptions } from "../../options.js";
import { findColumns, listNames } from "../../readings/names.js";
import { decode } from "../../rows/decode.js";
import { badInput } from "../../rows/row.js";
import { DAY_MS } from "../../times/date-text.js";
import { SPREADSHEET_EPOCH_MS } from "../../times/times.js";
import { damaged, type Zip } from "../archive.js";
import { type XmlListener, XmlReader } from "../xml.js";

interface Sheet {
  readonly name: string;
  readonly isHidden: boolean;
  readonly entry: Entry;
}

export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly texts: readonly string[];
  /** By the number of a cell's style. */
  readonly kinds: readonly NumberKind[];
  readonly isFrom1904: boolean;
  readonly awaitsCalculation: boolean;
}

export async function readWorkbook(zip: Zip): Promise<Workbook> {
  const links = new Map<string, { type: string; path: string }>();
  await readPart(zip, "xl/_rels/workbook.xml.rels", {
    open(_, { Id, Type = "", Target = "" }) {
      if (Id) links.set(Id, { type: posix.basename(Type), path: posix.resolve("/xl", Target).slice(1) });
    },
  });
  const sheets: Sheet[] = [];
  let [isFrom1904, awaitsCalculation] = [false, false];
  await readPart(zip, "xl/workbook.xml", {
    open(element, attributes, parent) {
      if (element === "workbookPr" && parent === "workbook") isFrom1904 = isTrue(attributes.date1904);
      if (element === "calcPr") awaitsCalculation = isTrue(attributes.fullCalcOnLoad);
      if (element !== "sheet") return;
      const link = links.get(Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1] ?? "");
      if (link?.type !== "worksheet") return;
      const { name = "", state = "visible" } = attributes;
      sheets.push({ name, isHidden: state !== "visible", entry: requirePart(zip, link.path) });
    },
  });
  const pathOf = (type: string): string | undefined =>
    [...links.values()].find((link) => link.type === type && zip.find(link.path))?.path;
  const texts = await readTexts(zip, pathOf("sharedStrings"));
  return { sheets, texts, kinds: await readKinds(zip, pathOf("styles")), isFrom1904, awaitsCalculation };
}

async function readTexts(zip: Zip, path: string | undefined): Promise<string[]> {
  const texts: string[] = [];
  let runs = "";
  await readPart(zip, path, {
    close(element, text, parent) {
      if (isTextRun(element, parent)) runs += text;
      if (element !== "si") return;
      texts.push(runs);
      runs = "";
    },
  });
  return texts;
}

async function readKinds(zip: Zip, path: string | undefined): Promise<NumberKind[]> {
  const codes = new Map<number, string | undefined>();
  const ids: number[] = [];
  await readPart(zip, path, {
    open(element, { numFmtId = "0", formatCode }, parent) {
      if (element === "numFmt" && parent === "numFmts") codes.set(Number(numFmtId), formatCode);
      if (element === "xf" && parent === "cellXfs") ids.push(Number(numFmtId));
    },
  });
  return ids.map((id) => kindOfFormat(id, codes.get(id)));
}

async function readPart(zip: Zip, path: string | undefined, listener: XmlListener): Promise<void> {
  if (path === undefined) return;
  const entry = requirePart(zip, path);
  if (entry.uncompressedSize > INPUT_LIMITS.workbookPartBytes) {
    const limit = `${INPUT_LIMITS.workbookPartBytes / 1024 ** 2} MiB`;
    throw badInput(`${zip.name} has more than ${limit} of texts or styles; save the sheet as CSV`);
  }
  const xml = new XmlReader(zip.name, listener);
  for await (const text of textOf(zip, entry)) xml.push(text);
  xml.end();
}

function requirePart(zip: Zip, path: string): Entry {
  const entry = zip.find(path);
  if (!entry) throw damaged(zip.name, new Error("a part of the workbook is missing"));
  return entry;
}

export function textOf(zip: Zip, entry: Entry): AsyncGenerator<string> {
  return decode(zip.bytes(entry), zip.name, { note() {} });
}

/** Japanese text carries its pronunciation along, in `rPh`. */
export function isTextRun(element: string, parent: string): boolean {
  return element === "t" && parent !== "rPh";
}

export function isTrue(attribute: string | undefined): boolean {
  return attribute === "1" || attribute === "true";
}

interface SheetOutline extends Sheet {
  readonly values: number;
  /** The last cell of each merged range, by its first, such as "A5" by "A2". */
  readonly merges: ReadonlyMap<string, string>;
}

const VALUE = /<(?:\w+:)?(?:v|is)>/g;
const MERGE = /<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+):([A-Z]+\d+)/g;
const LONGEST_MERGE_TAG = 100;

export async function chooseSheet(zip: Zip, sheets: readonly Sheet[], options: ReadOptions): Promise<SheetOutline> {
  const names = sheets.map(({ name }) => name);
  if (options.sheet !== undefined) {
    const [place = -1, ...others] = findColumns(names, options.sheet);
    const named = sheets[place];
    if (named && others.length === 0) return outline(zip, named);
    throw badInput(`${zip.name} has no sheet ${quote(options.sheet)}; give --sheet one of ${listNames(names)}`);
  }
  const filled: SheetOutline[] = [];
  // Sheets that share one part would have it unpacked any number of times.
  for (const sheet of new Map(sheets.map((each) => [each.entry, each])).values()) {
    const outlined = await outline(zip, sheet);
    if (outlined.values > 0) filled.push(outlined);
  }
  const visible = filled.filter(({ isHidden }) => !isHidden);
  const most = Math.max(...visible.map(({ values }) => values));
  // A cover or a summary often comes first, and is much smaller.
  const chosen = visible.find(({ values }) => values > most / 2);
  if (!chosen)
    throw badInput(`${zip.name} has no visible sheet with values; choose with --sheet from ${listNames(names)}`);
  const left = filled.filter((sheet) => sheet !== chosen).map(({ name }) => name);
  if (left.length > 0) {
    options.note(
      `${zip.name}: only the sheet ${quote(chosen.name)} is read, and not ${listNames(left)}; choose with --sheet`,
    );
  }
  return chosen;
}

/** Merged ranges are listed after the rows that need them. A search finds them much sooner than a parser would. */
async function outline(zip: Zip, sheet: Sheet): Promise<SheetOutline> {
  const merges = new Map<string, string>();
  let values = 0;
  let unfinished = "";
  for await (const piece of textOf(zip, sheet.entry)) {
    const text = unfinished + piece;
    const end = Math.max(text.lastIndexOf(">") + 1, text.length - LONGEST_MERGE_TAG);
    const whole = text.slice(0, end);
    unfinished = text.slice(end);
    values += whole.match(VALUE)?.length ?? 0;
    if (!whole.includes("mergeCell")) continue;
    for (const [, first = "", last = ""] of whole.matchAll(MERGE)) merges.set(first, last);
    if (merges.size > INPUT_LIMITS.sheetRows) {
      throw badInput(`${zip.name} has more than ${INPUT_LIMITS.sheetRows} merged ranges; save the sheet as CSV`);
    }
  }
  return { ...sheet, values, merges };
}

/** A workbook stores dates, times and percentages as plain numbers. Only a cell's number format tells them apart. */
export type NumberKind = "number" | "percent" | "date" | "moment" | "clock" | "duration";

/** The formats that ECMA-376 (part 1, 18.8.30) numbers and does not spell out, with the East Asian and Thai ones. */
const BUILT_IN: readonly [first: number, last: number, kind: NumberKind][] = [
  [9, 10, "percent"],
  [14, 17, "date"],
  [18, 21, "clock"],
  [22, 22, "moment"],
  [27, 31, "date"],
  [32, 35, "clock"],
  [36, 36, "date"],
  [45, 45, "clock"],
  [46, 46, "duration"],
  [47, 47, "clock"],
  [50, 58, "date"],
  [67, 68, "percent"],
  [71, 75, "date"],
  [76, 77, "clock"],
  [78, 78, "moment"],
];
const EPOCH_1904 = Date.UTC(1904, 0, 1);
/** The year 9999. */
const LAST_DAY = 2_957_003;

function kindOfFormat(id: number, code: string | undefined): NumberKind {
  if (code === undefined) return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? "number";
  const unquoted = code.replace(/"[^"]*"|[\\_*]./g, "");
  if (/\[(h+|m+|s+)\]/i.test(unquoted)) return "duration";
  const symbols = unquoted.replace(/\[[^\]]*\]|General/gi, "").replace(/[.,]0+/g, "");
  // Some programs leave a unit unquoted, as in 0.0 kWh.
  if (/[0#?]/.test(symbols)) return symbols.includes("%") ? "percent" : "number";
  const hasClock = /[hs]/i.test(symbols);
  if (/[dy]/i.test(symbols)) return hasClock ? "moment" : "date";
  return hasClock ? "clock" : /m/i.test(symbols) ? "date" : "number";
}

/** To the second, since 08:00 is stored as a third of a day. A part that the format hides is kept. */
export function timeText(days: number, kind: NumberKind, isFrom1904: boolean): string {
  if (!(days >= 0 && days <= LAST_DAY)) return `${days} days`;
  const ms = Math.round((days * DAY_MS) / 1000) * 1000;
  const written = new Date((isFrom1904 ? EPOCH_1904 : SPREADSHEET_EPOCH_MS) + ms).toISOString();
  if (kind === "duration" || (kind !== "date" && ms <= DAY_MS)) {
    return String(Math.floor(ms / 3_600_000)).padStart(2, "0") + written.slice(13, 19);
  }
  return kind === "date" && ms % DAY_MS === 0 ? written.slice(0, 10) : written.slice(0, 19).replace("T", " ");
}
