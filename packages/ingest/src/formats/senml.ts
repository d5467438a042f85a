/** SenML in JSON (RFC 8428). Base fields hold for the records after them in a pack, and each record is a point. */
import { quote } from "@blindsum/core/errors";
import { findColumns } from "../readings/names.js";
import { brokenRow, type Row, type RowSource } from "../rows/row.js";
import { Shapes, withoutNoise } from "./values.js";

type SenmlRecord = Partial<
  Record<"bn" | "bu" | "n" | "u" | "vs", string> &
    Record<"bt" | "bv" | "bs" | "bver" | "t" | "v" | "s", number> & { vb: boolean }
>;

const BASE_TYPES = { bn: "string", bt: "number", bu: "string", bv: "number", bs: "number", bver: "number" };
const OWN_TYPES = { n: "string", t: "number", u: "string", v: "number", vs: "string", vb: "boolean", s: "number" };
const TYPES = new Map(Object.entries({ ...BASE_TYPES, ...OWN_TYPES, vd: "string", ut: "number" }));
export const VALUE_LABELS = ["v", "vs", "vb", "s"];
const VERSION = 10;
/** Smaller times are seconds from now. */
const FIRST_ABSOLUTE_TIME = 2 ** 28;

function hasBaseField(record: object): boolean {
  return Object.keys(BASE_TYPES).some((label) => label in record);
}

/** Judges a pack by its first record. */
export function startsSenml(record: object): boolean {
  const labels = Object.entries(record);
  const known = labels.filter(([label, value]) => TYPES.get(label) === typeof value).length;
  if ("bn" in record) return labels.filter(([label]) => TYPES.has(label)).length > labels.length / 2;
  const hasValue = VALUE_LABELS.some((label) => label in record);
  // Labels that are not known must be ignored.
  return (known === labels.length || known > 2) && (hasBaseField(record) || ("n" in record && hasValue));
}

export class Senml {
  readonly #source: Pick<RowSource, "isLive" | "wanted">;
  readonly #shapes = new Shapes();
  /** One for a whole pack, so that its records stay one reading. */
  #now = Date.now();
  #base: SenmlRecord = {};
  /** Once a record is broken, the base fields of those after it are unknown. */
  #brokenLine: number | undefined;

  constructor(source: Pick<RowSource, "isLive" | "wanted">) {
    this.#source = source;
  }

  startPack(): void {
    this.#base = {};
    this.#now = Date.now();
    this.#brokenLine = undefined;
  }

  spoil(line: number): void {
    this.#brokenLine ??= line;
  }

  rowsOf(given: object, line: number): Row[] {
    // A sensor that has no value writes null.
    const record: SenmlRecord = "v" in given && given.v === null ? { ...given, v: undefined } : given;
    if (this.#brokenLine !== undefined) {
      return [brokenRow(line, `its base fields may be in the broken record of line ${this.#brokenLine}; correct that`)];
    }
    const problem = problemOf(record);
    if (problem !== undefined) {
      if (hasBaseField(record)) this.spoil(line);
      return [brokenRow(line, problem)];
    }
    const before = this.#base;
    const { bn = before.bn, bt = before.bt, bu = before.bu, bv = before.bv, bs = before.bs } = record;
    this.#base = { bn, bt, bu, bv, bs };
    const { n = "", t = 0, u = bu ?? "", v } = record;
    const value = v === undefined ? (record.vs ?? record.vb) : withoutNoise((bv ?? 0) + v);
    const s = record.s ?? (value === undefined && bs !== undefined && n !== "" ? 0 : undefined);
    if (value === undefined && s === undefined) return [];
    const seconds = (bt ?? 0) + t;
    const isRelative = seconds < FIRST_ABSOLUTE_TIME;
    if (isRelative && seconds !== 0 && !this.#source.isLive) {
      return [
        brokenRow(line, 'its time counts from when it was sent, which a file does not tell; add a base time "bt"'),
      ];
    }
    const time = new Date(Math.round(seconds * 1000) + (isRelative ? this.#now : 0));
    if (!(time.getUTCFullYear() <= 9999))
      return [brokenRow(line, "its time is too far from today; give it in seconds")];

    const readsUnit = findColumns(this.#source.wanted, u || "value").length > 0;
    const [device, quantity] = splitName(bn ?? "", n.trim().normalize("NFC"), readsUnit);
    const base = bn?.replace(/[:/._-]$/, "") ?? "";
    const named = quantity || u || "value";
    const column = ["device", "time", "unit", "bn"].includes(named) ? `${named}_${u || "value"}` : named;
    const rowOf = (name: string, cell: unknown, kind?: "register"): Row => {
      const cells = new Map<string, unknown>();
      if (device !== "") cells.set("device", device);
      if (seconds !== 0) cells.set("time", time.toISOString());
      cells.set(name, cell);
      if (u !== "") cells.set("unit", u);
      if (base !== "" && base !== device) cells.set("bn", base);
      const hints = { device: device ? "device" : undefined, time: seconds ? "time" : undefined, kind };
      return this.#shapes.rowOf(line, cells, [name], () => ({
        ...hints,
        tags: ["unit"],
        ignore: ["bn"],
        formerDevice: "bn",
      }));
    };
    const rows = value === undefined ? [] : [rowOf(column, value)];
    return s === undefined ? rows : [...rows, rowOf(`${column}_sum`, withoutNoise((bs ?? 0) + s), "register")];
  }
}

function problemOf(record: SenmlRecord): string | undefined {
  for (const [label, value] of Object.entries(record)) {
    if (label.endsWith("_")) return `${quote(label)} is an extension of SenML that is not read; send plain SenML`;
    const type = TYPES.get(label);
    if (type && value !== undefined && typeof value !== type)
      return `${quote(label)} must be a ${type} in SenML; correct it`;
  }
  return (record.bver ?? VERSION) > VERSION
    ? `SenML after version ${VERSION} is not read; send that version`
    : undefined;
}

/** The two are one name, which may be parted anywhere. Unless the base is a whole device, its last part is the quantity. */
function splitName(base: string, name: string, readsUnit: boolean): [device: string, quantity: string] {
  const whole = base + name;
  const cut = Math.max(whole.lastIndexOf(":"), whole.lastIndexOf("/"));
  const last = whole.slice(cut + 1);
  if (base === "" && /^urn:dev:\w+:[^:/]+$/.test(name)) return [name, ""];
  const endsInName = /^urn:dev:\w+:[^:/]+[:/][^:/]+$/.test(whole) || (cut > 0 && !/^(\d|[\da-f]*$)/i.test(last));
  // A stream that reads the unit, or `value`, has said where its quantity is.
  const hasQuantity = endsInName && !readsUnit;
  const isDevice = name === "" ? !hasQuantity || /^urn:dev:\w+:[^:/]+$/.test(base) : !/^(urn:dev:(\w+:)?)?$/.test(base);
  return isDevice
    ? [base.replace(/[:/._-]$/, ""), name.replace(/^[:/]/, "")]
    : [whole.slice(0, Math.max(0, cut)), last];
}
