import { readdir } from "node:fs/promises";
import { basename, join } from "node:path";
import type { Device } from "@blindsum/client/internal";
import {
  type ConnectOptions,
  connect,
  describeStream,
  fetchStream,
  PROCESS_WARNINGS,
  requireDeviceName,
} from "@blindsum/client/internal";
import type { Stream } from "@blindsum/core/stream";
import type { Log } from "@blindsum/core/support";
import { counted } from "@blindsum/core/support";
import { interrupted, STOP_GRACE_MS, STOPPED, unlessStopped } from "../sink.js";
import { assignFolders } from "./folders.js";
import { itemAt } from "./item-at.js";
import type { Recording, Track } from "./recording.js";
import { type SendProgress, sendRecording } from "./send-recording.js";

export interface Delivery extends SendProgress {
  /** No later sample will ever come, so a counter's or a gauge's unfinished window is sent too. */
  isFinal?: boolean;
}

export interface Replaying extends Delivery {
  /** By group, where the recording has groups. */
  invites?: ReadonlyMap<string | undefined, string>;
  /** Tells the aggregator each device's name. Such names often point to a home, so it is never done unasked. */
  namesDevices?: boolean | undefined;
}

/** Keeps the keyholder busy, and far below its limit on enrolments in progress. */
const CONNECTING_AT_ONCE = 8;

/** The stream that the invite names, or without one, that of a device which an earlier replay enrolled. */
export async function streamOfReplay(options: ConnectOptions): Promise<Stream> {
  const entries = await readdir(options.dir, { withFileTypes: true }).catch(() => []);
  const folder = entries.find((entry) => entry.isDirectory() && /-[0-9a-f]{16}$/.test(entry.name));
  if (options.invite !== undefined || !folder) return fetchStream(options);
  // A live meter would send the windows that it has missed.
  const device = await connect({ ...options, dir: join(options.dir, folder.name), backfill: true });
  await device.close();
  return device.stream;
}

/** Sends a recording as its devices, each with a state folder under `options.dir`, then lets `report` look at them. */
export async function replay(
  recording: Recording,
  options: ConnectOptions,
  progress: Replaying,
  report: (devices: Device[]) => Promise<void>,
): Promise<void> {
  const folders = await assignFolders(recording, options.dir);
  // A bad name is refused before any device enrols.
  const members = Array.from(folders, ([folder, tracks]) => {
    const track = itemAt(tracks, 0);
    const name = progress.namesDevices ? requireDeviceName(track.device ?? basename(track.displayName)) : undefined;
    const invite = progress.invites?.get(recording.memberships.groupOf(track)) ?? options.invite;
    return { tracks, own: { dir: join(options.dir, folder), name, invite } };
  });
  const devices = new Map<Device, Track[]>();
  const log = options.log ?? PROCESS_WARNINGS;
  let enrolled = 0;
  const countingLog = withoutEnrolments(log, () => enrolled++);
  try {
    const connecting = severalAtOnce(members, async ({ tracks, own }) => {
      if (progress.signal.aborted) throw interrupted();
      devices.set(await connect({ ...options, ...own, log: countingLog, whenFull: "wait", backfill: true }), tracks);
    });
    if ((await unlessStopped(connecting, progress.signal, STOP_GRACE_MS)) === STOPPED) throw interrupted();
    if (enrolled > 0) {
      const { size } = recording.groups;
      const where = (size > 0 ? `${counted(size, "group")} of ` : "") + describeStream(recording.stream);
      log.info({ code: "enrolled" }, `enrolled ${counted(enrolled, "device")} in ${where}`);
    }
    await deliver(recording, devices, progress);
    await report([...devices.keys()]);
  } finally {
    await Promise.allSettled([...devices.keys()].map((device) => device.close()));
  }
}

/** After a failure it begins no more, and waits for those under way, so that the caller can close what they opened. */
async function severalAtOnce<Item>(items: readonly Item[], work: (item: Item) => Promise<void>): Promise<void> {
  const left = items.values();
  const failures: unknown[] = [];
  const takeTurns = async (): Promise<void> => {
    for (const item of left) if (failures.length === 0) await work(item).catch((error) => failures.push(error));
  };
  await Promise.all(Array.from({ length: CONNECTING_AT_ONCE }, takeTurns));
  if (failures.length > 0) throw failures[0];
}

/** A line for each of many devices would bury all else. */
function withoutEnrolments(log: Log, onEnrolled: () => void): Log {
  return {
    debug: log.debug.bind(log),
    info: (facts: { code?: string }, message) => (facts.code === "enrolled" ? onEnrolled() : log.info(facts, message)),
    warn: log.warn.bind(log),
    error: log.error.bind(log),
  };
}

/** Resolves once the aggregator has every reading of the recording. */
export async function deliver(
  recording: Recording,
  devices: ReadonlyMap<Device, readonly Track[]>,
  progress: Delivery,
): Promise<void> {
  await sendRecording(recording, devices, progress);
  const finish = async (device: Device): Promise<void> => {
    await device.endInput({ final: progress.isFinal === true });
    await device.flush();
  };
  const flushed = Promise.all([...devices.keys()].map(finish));
  if ((await unlessStopped(flushed, progress.signal, STOP_GRACE_MS)) === STOPPED) throw interrupted();
}
