// Which sensors a stream's fields give, and what Home Assistant is told of each.
import type { Stream } from "@blindsum/core/stream";
import { type Field, partsOf } from "../parts.js";
import { type Amounts, keyOf, MOST_ITEMS, READINGS } from "./figures.js";
import { accumulates, type Unit, unitInName } from "./units.js";

export interface Sensor {
  component: "sensor" | "binary_sensor";
  /** Which of the figures it shows. */
  of: "total" | "newest";
  /** Unique among the sensors that show those. Its id is made of this, so it must never change. */
  key: string;
  config: { name: string; [key: string]: unknown };
  /** Undefined where it is not known. */
  stateOf(amounts: Amounts): string | undefined;
}

export function sensorsOf(stream: Stream, units: ReadonlyMap<string, Unit>): Sensor[] {
  const fields = stream.layout.fields.filter(({ codec }) => codec.sumLanes <= MOST_ITEMS);
  return [
    measurement(READINGS, "readings in window"),
    ...fields.flatMap((field) => sensorsOfField(field, units.get(field.name) ?? unitInName(field.name))),
  ];
}

function sensorsOfField(field: Field, unit: Unit | undefined): Sensor[] {
  const { name, definition } = field;
  const sum = keyOf(name, { label: "sum" });
  switch (definition.type) {
    case "counter":
      return [total(name, unit), measurement(sum, `${name} in window`, unit)];
    case "gauge":
      return [measurement(sum, name, unit), mean(name, unit)];
    case "number": {
      const isLevel = unit !== undefined && !accumulates(unit);
      return [...(isLevel ? [] : [total(name, unit)]), measurement(sum, `${name} in window`, unit), mean(name, unit)];
    }
    case "flag":
      return [measurement(keyOf(name, { label: "true" }), name)];
    case "any":
    case "all":
      return [binary(name, definition.type === "any")];
    default:
      return items(field, definition.type === "vector" ? unit : undefined);
  }
}

/** Not "total_increasing", which takes a fall for a new meter. Noise or a negative number can make a total fall. */
function total(field: string, unit: Unit | undefined): Sensor {
  const key = keyOf(field, { label: "sum" });
  const deviceClass = unit && accumulates(unit) ? unit.deviceClass : undefined;
  const config = {
    name: `${field} total`,
    state_class: "total",
    unit_of_measurement: unit?.symbol,
    device_class: deviceClass,
  };
  return { component: "sensor", of: "total", key, config, stateOf: (amounts) => amounts[key] ?? "0" };
}

function measurement(key: string, name: string, unit?: Unit): Sensor {
  const deviceClass = unit?.keeps === "total" ? undefined : unit?.deviceClass;
  const config = { name, state_class: "measurement", unit_of_measurement: unit?.symbol, device_class: deviceClass };
  return { component: "sensor", of: "newest", key, config, stateOf: (amounts) => amounts[key] };
}

function mean(field: string, unit: Unit | undefined): Sensor {
  const [sum, count] = [keyOf(field, { label: "sum" }), keyOf(field, { label: "count" })];
  return {
    ...measurement(keyOf(field, { label: "mean" }), `${field} mean`, unit),
    stateOf: (amounts) =>
      amounts[sum] && String(Number((Number(amounts[sum]) / Number(amounts[count])).toPrecision(10))),
  };
}

function binary(name: string, isAny: boolean): Sensor {
  const key = keyOf(name, { label: "value" });
  const stateOf = (amounts: Amounts): string | undefined =>
    amounts[key] && ((amounts[key] !== "0") === isAny ? "ON" : "OFF");
  return { component: "binary_sensor", of: "newest", key, config: { name }, stateOf };
}

/** One for each value of a category, bucket of a histogram or item of a vector. `bits` have none. */
function items(field: Field, unit: Unit | undefined): Sensor[] {
  const { codec, name } = field;
  const sample = codec.total({
    count: 1,
    xor: new Uint8Array(codec.xorLanes * 8),
    sums: Array(codec.sumLanes).fill(0n),
  });
  return partsOf(field, sample)
    .filter(({ label }) => label === "sum" || label === "counts")
    .map((part) => measurement(keyOf(name, part), `${name} ${part.item}`, unit));
}
