/** The devices that replay a recording, each with a state folder. It opens several at once, and each of them once. */

import { basename, join } from "node:path";
import {
  type ConnectOptions,
  connect,
  type Device,
  describeStream,
  PROCESS_WARNINGS,
  requireDeviceName,
} from "@blindsum/client/internal";
import { counted, type Log } from "@blindsum/core/support";
import { finishInGrace, interrupted } from "../sink.js";
import { assignFolders, folderOfDevice } from "./folders.js";
import { itemAt } from "./number-list.js";
import type { Recording, Track } from "./recording.js";

export interface FleetOptions {
  signal: AbortSignal;
  /** For a recording that has groups. */
  inviteTo?(group: string): Promise<string>;
  /** Tells the aggregator each device's name. Such names often point to a home, so it is never done unasked. */
  namesDevices?: boolean | undefined;
  /** Whether the servers serve this fleet alone. */
  hasOwnServers?: boolean;
}

interface Member {
  folder: string;
  group: string | undefined;
  name?: string | undefined;
}

/** Enough to keep the keyholder busy. A shared one needs most of its enrolments in progress for others. */
const CONNECTING_AT_ONCE = { shared: 8, own: 32 };

export class Fleet {
  readonly #connection: ConnectOptions;
  readonly #options: FleetOptions;
  readonly #log: Log;
  readonly #devices = new Map<string, Promise<Device>>();
  readonly #opened: Device[] = [];
  /** Each device waits for the one before it in its lane. After a failure, no more begin. */
  readonly #lanes: Promise<unknown>[] = [];
  #failure: { error: unknown } | undefined;
  #enrolled = 0;

  /** The folders lie under `connection.dir`. */
  constructor(connection: ConnectOptions, options: FleetOptions) {
    this.#connection = connection;
    this.#options = options;
    this.#log = connection.log ?? PROCESS_WARNINGS;
  }

  /** Begins to enrol a device whose file is still being checked. A failure waits for `devicesOf`. */
  prepare(device: string, group: string | undefined): void {
    void this.#open({ folder: folderOfDevice(device), group });
  }

  /** Opens the recording's devices, enrolling those that are new. */
  async devicesOf(recording: Recording): Promise<Map<Device, Track[]>> {
    const { signal, namesDevices } = this.#options;
    // A bad name is refused before any device enrols.
    const members = Array.from(await assignFolders(recording, this.#connection.dir), ([folder, tracks]) => {
      const track = itemAt(tracks, 0);
      const name = namesDevices ? requireDeviceName(track.device ?? basename(track.displayName)) : undefined;
      return { folder, group: recording.groupOf(track), name, tracks };
    });
    const opening = members.map(async (member) => [await this.#open(member), member.tracks] as const);
    // Those under way finish first, so that a failure leaves no enrolment half done.
    await finishInGrace(Promise.allSettled(opening), signal);
    const devices = new Map(await Promise.all(opening));
    if (this.#enrolled > 0) {
      const { size } = recording.groups;
      const where = (size > 0 ? `${counted(size, "group")} of ` : "") + describeStream(recording.stream);
      this.#log.info({ code: "enrolled" }, `enrolled ${counted(this.#enrolled, "device")} in ${where}`);
    }
    return devices;
  }

  /** Closes those that are open. It does not wait for a server that does not answer. */
  async close(): Promise<void> {
    this.#failure ??= { error: interrupted() };
    await Promise.allSettled(this.#opened.map((device) => device.close()));
  }

  #open(member: Member): Promise<Device> {
    const known = this.#devices.get(member.folder);
    if (known) return known;
    const lane = this.#devices.size % CONNECTING_AT_ONCE[this.#options.hasOwnServers ? "own" : "shared"];
    const device = Promise.resolve(this.#lanes[lane]).then(() => this.#connect(member));
    this.#lanes[lane] = device.catch((error: unknown) => {
      this.#failure ??= { error };
    });
    this.#devices.set(member.folder, device);
    return device;
  }

  async #connect({ folder, group, name }: Member): Promise<Device> {
    if (this.#failure) throw this.#failure.error;
    if (this.#options.signal.aborted) throw interrupted();
    const { dir, invite } = this.#connection;
    const device = await connect({
      ...this.#connection,
      dir: join(dir, folder),
      invite: group === undefined ? invite : await this.#options.inviteTo?.(group),
      name,
      log: this.#countingLog(),
      whenFull: "wait",
      backfill: true,
    });
    this.#opened.push(device);
    return device;
  }

  /** A line for the enrolment of each of many devices would bury all else. */
  #countingLog(): Log {
    const log = this.#log;
    return {
      debug: log.debug.bind(log),
      info: (facts: { code?: string }, message) =>
        facts.code === "enrolled" ? this.#enrolled++ : log.info(facts, message),
      warn: log.warn.bind(log),
      error: log.error.bind(log),
    };
  }
}
