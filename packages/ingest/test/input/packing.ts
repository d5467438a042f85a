/** Writes zip archives, workbooks and Green Button feeds for tests, and reads any input as rows. */
import { Readable } from "node:stream";
import { crc32, deflateRawSync } from "node:zlib";
import { readRows } from "../../src/rows/rows.js";

/** `stated` overrides the unpacked size and the checksum that each entry claims. */
export function zip(files, stated = {}) {
  const bodies = [];
  const directory = [];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, data] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(data);
    const common = Buffer.alloc(26);
    common.writeUInt16LE(20, 0);
    common.writeUInt16LE(8, 4);
    common.writeUInt32LE(stated.checksum ?? crc32(data), 10);
    common.writeUInt32LE(packed.length, 14);
    common.writeUInt32LE(stated.size ?? data.length, 18);
    common.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    directory.push(Buffer.from("PK\x01\x02\x14\0"), common, place, name);
    bodies.push(Buffer.from("PK\x03\x04"), common, name, packed);
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.alloc(22);
  end.write("PK\x05\x06");
  end.writeUInt16LE(directory.length / 4, 8);
  end.writeUInt16LE(directory.length / 4, 10);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...bodies, ...directory, end]);
}

/** A cell is a text, a number, null, `{ value, format }`, or `{ type, xml }` for its raw content. */
export function workbook(sheets, { from1904 = false, texts = "", calculation = "" } = {}) {
  const formats = [0];
  const cellXml = (cell, at) => {
    if (cell === null) return "";
    if (typeof cell === "string") return `<c r="${at}" t="inlineStr"><is><t>${cell}</t></is></c>`;
    if (cell.xml) return `<c r="${at}" t="${cell.type ?? "n"}">${cell.xml}</c>`;
    if (!formats.includes(cell.format ?? 0)) formats.push(cell.format);
    return `<c r="${at}" s="${formats.indexOf(cell.format ?? 0)}"><v>${cell.value ?? cell}</v></c>`;
  };
  const rowXml = (cells, index) =>
    `<row r="${index + 1}">${cells.map((cell, place) => cellXml(cell, "ABCDEFGH"[place] + (index + 1))).join("")}</row>`;
  const parts = sheets.map(({ rows, merges = [], columns = "" }, index) => [
    `xl/worksheets/s${index}.xml`,
    `<worksheet><cols>${columns}</cols><sheetData>${rows.map(rowXml).join("")}</sheetData>` +
      `<mergeCells>${merges.map((range) => `<mergeCell ref="${range}"/>`).join("")}</mergeCells></worksheet>`,
  ]);
  const link = (id, type, target) => `<Relationship Id="${id}" Type="relationships/${type}" Target="${target}"/>`;
  const idOf = (format, index) => (typeof format === "number" ? format : 164 + index);
  const codes = formats.map((format, index) =>
    typeof format === "number" ? "" : `<numFmt numFmtId="${idOf(format, index)}" formatCode='${format}'/>`,
  );
  const styles = formats.map((format, index) => `<xf numFmtId="${idOf(format, index)}"/>`);
  const listed = sheets.map(
    ({ name = "Data", state = "visible" }, index) => `<sheet name="${name}" state="${state}" r:id="r${index}"/>`,
  );
  const links = parts.map(([path], index) => link(`r${index}`, "worksheet", `/${path}`));
  links.push(link("s", "styles", "styles.xml"), link("t", "sharedStrings", "texts.xml"));
  return zip({
    "xl/workbook.xml": `<workbook><workbookPr date1904="${from1904}"/><sheets>${listed.join("")}</sheets><calcPr ${calculation}/></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${links.join("")}</Relationships>`,
    "xl/styles.xml": `<styleSheet><numFmts>${codes.join("")}</numFmts><cellXfs>${styles.join("")}</cellXfs></styleSheet>`,
    "xl/texts.xml": `<sst>${texts}</sst>`,
    ...Object.fromEntries(parts),
  });
}

/** Gives each row as an object by column, or as its problem. */
export async function rowsIn(content, { wanted = [], isLive = false, ...options } = {}) {
  const notes = [];
  const all = [];
  const source = { name: "data", bytes: Readable.from([Buffer.from(content)]), isLive, wanted };
  for await (const batch of readRows(source, { note: (text) => notes.push(text), ...options })) all.push(...batch);
  const rows = all.map(
    ({ problem, shape, cells }) => problem ?? Object.fromEntries(shape.columns.map((name, at) => [name, cells[at]])),
  );
  return { rows, hints: all.map(({ shape }) => shape.hints), notes: notes.join("\n") };
}

/** Elements by name. A value is their text, or the elements inside. */
function elements(object) {
  const inside = (value) => (typeof value === "object" ? elements(value) : value);
  return Object.entries(object)
    .map(([name, value]) => `<e:${name}>${inside(value)}</e:${name}>`)
    .join("");
}

/** Each series is `{ point, service, type, interval, readings }`, with the elements of those ESPI resources. */
export function greenButton(...series) {
  const entry = (self, content, related = self) =>
    `<entry><link rel="self" href="${self}"/><link rel="related" href="${related}"/><content>${elements(content)}</content></entry>`;
  const entries = series.flatMap(({ point = "a", service = 0, type, interval = {}, readings }, id) => [
    entry(`UP/${point}`, { UsagePoint: { ServiceCategory: { kind: service } } }),
    entry(`RT/${id}`, { ReadingType: { uom: 72, ...type } }),
    entry(`UP/${point}/MR/${id}`, { MeterReading: "" }, `RT/${id}`),
    entry(`UP/${point}/MR/${id}/IB/1`, {
      IntervalBlock:
        elements({ interval }) + readings.map((IntervalReading) => elements({ IntervalReading })).join("\n"),
    }),
  ]);
  return `<?xml version="1.0"?>\n<feed xmlns:e="http://naesb.org/espi">${entries.join("\n")}</feed>`;
}
