// The retained messages by which Home Assistant discovers a device for each stream and group, and reads its sensors.
// A state is a bare value on a topic of its own, so there is no template that a name could become part of.
import { createHash } from "node:crypto";
import { BlindsumError, quote } from "@blindsum/core/errors";
import type { Stream } from "@blindsum/core/stream";
import { printable } from "@blindsum/core/support";
import type { Message } from "../mqtt/link.js";
import type { Context, Published } from "../output.js";
import { add, amountsOf, type Figures, figures, newestAfter } from "./figures.js";
import { type Sensor, sensorsOf } from "./sensors.js";
import type { Unit } from "./units.js";

const ROOT = "homeassistant";
/** What Home Assistant publishes when it starts. */
export const BIRTH: Message = { topic: `${ROOT}/status`, payload: "online" };
const UNKNOWN = "None";
/** A window's sensors become unavailable after this long without news, so that a stale level stays out of the means. */
const EXPIRY = { windows: 3, leastSeconds: 600 };

interface Settings {
  prefix: string;
  units: ReadonlyMap<string, Unit>;
  hasGroupTotals: boolean;
}

export class Discovery {
  readonly #settings: Settings;
  readonly #context: Context;
  readonly #streams = new Map<string, { stream: Stream; isGrouped: boolean; sensors: Sensor[] }>();
  readonly #devices = new Map<string, Figures>();
  readonly #changed = new Set<Figures>();
  /** By topic, what the broker was last sent. */
  readonly #announced = new Map<string, string>();
  #hasCaughtUp = false;

  constructor(settings: Settings, context: Context) {
    this.#settings = settings;
    this.#context = context;
    const remembered = figures.array().safeParse(context.remembered ?? []);
    if (!remembered.success)
      throw new BlindsumError("damaged_file", "the file of `position` is damaged; restore it from a backup");
    for (const device of remembered.data) Object.assign(this.#touch(device.stream, device.group), device);
  }

  meet(stream: Stream, isGrouped: boolean): void {
    this.#streams.set(stream.name, { stream, isGrouped, sensors: sensorsOf(stream, this.#settings.units) });
    this.#touch(stream.name, undefined);
  }

  add(batch: readonly Published[]): void {
    for (const { round, stream } of batch) {
      const values = amountsOf(stream, round.values);
      const own = this.#touch(round.stream, round.group);
      own.newest = newestAfter(own.newest, round, values);
      // A round has no running total of its group.
      if (round.group !== undefined) own.total = add(own.total ?? {}, values);
      this.#touch(round.stream, undefined).total = amountsOf(stream, round.running);
    }
  }

  toJSON(): Figures[] {
    return [...this.#devices.values()];
  }

  /** Nothing is announced before this. Shown a total's history, Home Assistant would book all of it in this hour. */
  catchUp(): void {
    if (this.#hasCaughtUp) return;
    this.#hasCaughtUp = true;
    const { units, hasGroupTotals } = this.#settings;
    const known = [...this.#streams.values()];
    const warn = (message: string): void => this.#context.log.warn({}, message);
    for (const field of units.keys()) {
      if (known.some(({ stream }) => Object.hasOwn(stream.definition.fields, field))) continue;
      warn(`no stream has a field ${quote(field)}; check its name in \`units\``);
    }
    if (!hasGroupTotals && known.some(({ isGrouped }) => isGrouped)) {
      warn("groups get no total in Home Assistant, since it would start again at each restart; give `position` a file");
    }
  }

  /** Returns whether there is anything to announce again. */
  forgetAnnounced(): boolean {
    const hasAnnounced = this.#announced.size > 0;
    this.#announced.clear();
    for (const device of this.#devices.values()) this.#changed.add(device);
    return hasAnnounced;
  }

  /** The messages that the broker does not have yet. */
  takeNews(): Message[] {
    const messages = [...this.#changed].flatMap((device) => this.#newsOf(device));
    this.#changed.clear();
    return messages;
  }

  #newsOf(device: Figures): Message[] {
    const known = this.#streams.get(device.stream);
    if (!known) return [];
    const { stream, isGrouped, sensors } = known;
    const isWholeStream = device.group === undefined;
    const shows = {
      total: isWholeStream || this.#settings.hasGroupTotals,
      newest: !(isWholeStream && isGrouped) || device.newest !== undefined,
    };
    return sensors
      .filter((sensor) => shows[sensor.of])
      .flatMap((sensor) => {
        const { topic, config } = this.#describe(stream, device.group, sensor);
        const amounts = sensor.of === "total" ? device.total : device.newest?.amounts;
        // A new window is news even with the same value, or the sensor would expire.
        const occasion = sensor.of === "newest" ? device.newest?.from : undefined;
        return [
          ...this.#ifNew(`${topic}/config`, JSON.stringify(config)),
          ...(amounts ? this.#ifNew(`${topic}/state`, sensor.stateOf(amounts) ?? UNKNOWN, occasion) : []),
        ];
      });
  }

  #describe(stream: Stream, group: string | undefined, sensor: Sensor): { topic: string; config: object } {
    const device = [this.#settings.prefix, stream.digest, group];
    const id = idOf([...device, sensor.of, sensor.key]);
    const topic = `${ROOT}/${sensor.component}/${id}`;
    const expirySeconds = Math.max(EXPIRY.leastSeconds, Math.ceil((EXPIRY.windows * stream.intervalMs) / 1000));
    const config = {
      ...sensor.config,
      name: shown(sensor.config.name),
      unique_id: id,
      state_topic: `${topic}/state`,
      ...(sensor.of === "newest" && { expire_after: expirySeconds }),
      device: {
        identifiers: [idOf(device)],
        name: shown(group === undefined ? stream.name : `${stream.name} ${group}`),
      },
      origin: { name: "blindsum" },
    };
    return { topic, config };
  }

  #ifNew(topic: string, payload: string, occasion?: number): Message[] {
    const version = `${occasion} ${payload}`;
    if (this.#announced.get(topic) === version) return [];
    this.#announced.set(topic, version);
    return [{ topic, payload, retain: true }];
  }

  #touch(stream: string, group: string | undefined): Figures {
    const key = JSON.stringify([stream, group]);
    const device = this.#devices.get(key) ?? { stream, group };
    this.#devices.set(key, device);
    this.#changed.add(device);
    return device;
  }
}

/** A discovery topic takes only letters, digits, _ and -, and names cut down to those would collide. */
function idOf(names: readonly (string | undefined)[]): string {
  return `blindsum_${createHash("sha256").update(JSON.stringify(names)).digest("hex").slice(0, 32)}`;
}

/** Home Assistant's JSON parser refuses half of a surrogate pair. */
function shown(name: string): string {
  return printable(name).replace(/\p{Cs}/gu, "\ufffd");
}
