/** The parts of an xlsx workbook (ECMA-376) that its sheets share: their list, the texts and the number formats. */
import { posix } from "node:path";
import type { Entry } from "yauzl";
import { decode } from "../../rows/decode.js";
import { badInput } from "../../rows/row.js";
import { damaged } from "../archive/packed-copy.js";
import type { Zip } from "../archive/zip.js";
import { FORMAT_LIMITS } from "../limits.js";
import { type XmlListener, XmlReader } from "../xml.js";
import { kindOfFormat, type NumberKind } from "./number-formats.js";

export interface Sheet {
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
  if (entry.uncompressedSize > FORMAT_LIMITS.workbookPartBytes) {
    const limit = `${FORMAT_LIMITS.workbookPartBytes / 1024 ** 2} MiB`;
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
