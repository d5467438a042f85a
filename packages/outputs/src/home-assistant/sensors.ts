// Which sensors a stream's fields give, and what Home Assistant is told of each.
import type { PlacedField, Stream } from "@blindsum/core/stream";
import type { Leaf } from "@blindsum/text";
import { type Amounts, joiningLeaves, keyOf, READINGS } from "./amounts.js";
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
  const ofFields = stream.layout.fields.flatMap((field) => {
    const unit = units.get(field.name) ?? unitInName(field.name);
    return joiningLeaves(field).flatMap((leaf) => sensorsOfLeaf(field, leaf, unit));
  });
  return [measurement(READINGS, "readings in window"), ...ofFields];
}

function sensorsOfLeaf({ name: field, codec }: PlacedField, leaf: Leaf, unit: Unit | undefined): Sensor[] {
  const { figure, role, label, item } = leaf;
  const key = keyOf(field, leaf);
  const name = figure === codec.figures[0] ? field : `${field} ${label}`;
  if (figure.kind === "truth") return [binary(key, name, figure.witness)];
  if (figure.kind !== "sum") {
    return [measurement(key, item === undefined ? name : `${name} ${item}`, role === "count" ? undefined : unit)];
  }
  if (figure.of === "level") return [measurement(key, name, unit), mean(name, unit)];
  const inWindow = measurement(key, `${name} in window`, unit);
  if (figure.of === "use") return [total(name, unit), inWindow];
  return [...(unit && !accumulates(unit) ? [] : [total(name, unit)]), inWindow, mean(name, unit)];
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

function binary(key: string, name: string, witness: boolean): Sensor {
  const stateOf = (amounts: Amounts): string | undefined =>
    amounts[key] && ((amounts[key] !== "0") === witness ? "ON" : "OFF");
  return { component: "binary_sensor", of: "newest", key, config: { name }, stateOf };
}
