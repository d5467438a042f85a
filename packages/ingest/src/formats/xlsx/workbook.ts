/** The parts of an xlsx workbook (ECMA-376) that its sheets share, and which of them holds the readings. */
import { posix } from "node:path";
import { quote } from "@blindsum/core/errors";
import type { Entry } from "yauzl";
import { INPUT_LIMITS, type ReadOptions } from "../../options.js";
import { findColumns, listNames } from "../../readings/names.js";
import { decode } from "../../rows/decode.js";
import { badInput } from "../../rows/row.js";
import { damaged, type Zip } from "../archive.js";
import { type XmlListener, XmlReader } from "../xml.js";
import { kindOfFormat, type NumberKind } from "./number-formats.js";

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
  if (path === undefined) return texts;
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
  if (path === undefined) return [];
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

async function readPart(zip: Zip, path: string, listener: XmlListener): Promise<void> {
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
