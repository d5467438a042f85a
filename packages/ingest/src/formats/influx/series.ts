/** What InfluxDB's two formats share: tags that tell devices apart, and fields that belong to a measurement. */
import { quote } from "@blindsum/core/errors";
import type { ReadOptions } from "../../options.js";
import { looseName } from "../../readings/names.js";
import type { RowSource } from "../../rows/row.js";
import { NameOwners } from "../values.js";

/** Best first. Telegraf tags everything with its own host, so that comes last. */
const DEVICE_TAGS = [
  /^(device|meter|sensor|entity|node|station)[_-]?(id|name)?$/i,
  /device|meter|sensor|serial|(^|[_-])id$/i,
  /^(?!host$|unit|domain$)/i,
  /^host$/i,
];

export function deviceTag(tags: readonly string[]): string | undefined {
  return DEVICE_TAGS.flatMap((pattern) => tags.filter((tag) => pattern.test(tag)))[0];
}

/** Two measurements may each have a field "value", and these must not be added up. */
export class FieldNames {
  readonly #source: RowSource;
  readonly #note: (text: string) => void;
  readonly #wanted: ReadonlySet<string>;
  readonly #owners = new NameOwners();
  readonly #isSplitByMeasurement: boolean;

  constructor(source: RowSource, options: ReadOptions) {
    this.#source = source;
    this.#note = options.note;
    this.#wanted = new Set(source.wanted.map(looseName));
    const named = [options.deviceColumn ?? "", options.groupColumn ?? "", ...(options.where?.keys() ?? [])];
    this.#isSplitByMeasurement = named.some((name) => looseName(name) === "measurement");
  }

  of(measurement: string, field: string): string {
    const full = `${measurement}.${field}`;
    const isFirst = this.#owners.isFreeFor(field, measurement);
    if (this.#wanted.size > 0 && this.#wanted.has(looseName(full))) return full;
    if (isFirst || this.#isSplitByMeasurement) return field;
    this.#note(
      `${this.#source.name}: several measurements have a field ${quote(field)}, so that of ${quote(measurement)} ` +
        `is kept apart as ${quote(full)}; choose with --column`,
    );
    return full;
  }
}
