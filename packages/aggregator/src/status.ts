// What `status` tells an operator of each stream, with all its groups.
import { fromHex, toHex } from "@blindsum/core/bytes";
import { LIMITS } from "@blindsum/core/limits";
import { allowedShare, stateOf, type Timers, timersStartOf, type WindowState } from "@blindsum/core/round";
import type { Stream } from "@blindsum/core/stream";
import { groupBy } from "@blindsum/core/support";
import { digestsOf, type Family } from "./catalogue.js";
import type { Context } from "./context.js";
import type { Backlog } from "./metrics.js";
import type { Sql } from "./store/database.js";
import { unknownDevices } from "./store/directory.js";
import { type Amount, type DeviceAmount, heldByDevice, poolableByDevice } from "./store/held.js";
import { storedHorizons } from "./store/horizons.js";
import { type ListedWindow, listWindowsFrom, openWindowsOf } from "./store/open-windows.js";
import { overfullDevices } from "./store/overfull.js";
import { devicesSkipping } from "./store/skips.js";
import {
  devicesSetAsideOf,
  devicesWithSetAside,
  heldSegmentsOf,
  type Members,
  membersOf,
  type SetAside,
  setAsideOf,
  unreleasedOf,
} from "./store/summaries.js";
import { blockedDevices, devicesWith, uncountedOf } from "./store/uncounted.js";
import { liveWindows } from "./store/windows.js";
import { writeOffsOf } from "./store/write-offs.js";

export interface WindowStatus {
  from: string;
  to: string;
  /** open: its timer runs. due: about to be sealed. held: too few devices. future: dated too far ahead. */
  state: "open" | "due" | "held" | "future";
  devices: number;
  segments: number;
  readings: number;
  /** The check lane of the window's running Φ, in hex. The paper's scheme has none. */
  check?: string;
}

export interface StreamStatus {
  stream: string;
  minDevices: number;
  /** Present once it takes no more devices or readings. */
  retired?: true;
  /** Enrolled and not revoked. This and all that follows take in the stream's groups. */
  devices: number;
  revoked: number;
  /** Present if the keyholder does not know some devices, as after a restore. They are not among `devices`. */
  unknown?: number;
  /** Present if it has groups. `groups` lists them, those with the fewest devices first, and some thousands at most. */
  groupCount?: number;
  groups?: { group: string; devices: number; revoked: number }[];
  /** Readings of earlier times are expired. Present once it has released a round under `keepMs`. */
  horizon?: string;
  /** How many windows have unsealed readings. `windows` lists the newest of them, a thousand at most. */
  openWindows: number;
  windows: WindowStatus[];
  /** What waits for more devices, or for a window in the future. */
  held: { windows: number; segments: number; readings: number };
  /** The part of `held` that is dated too far ahead. */
  future: { segments: number; readings: number };
  /** Readings of `held` that have enough devices to be pooled, but are too uneven for the stream's `maxImbalance`. */
  uneven: number;
  /** Sealed, and waiting for the keyholder. */
  unreleased: { rounds: number; readings: number };
  setAside: SetAside[];
  /** Readings that a device no longer had when a restored store lacked them. */
  lost: number;
  /** Readings left unfolded because the keyholder said that it had them. It is 0 unless this store was restored. */
  skipped: number;
  /** Readings that an operator has discarded. */
  discarded: number;
  /** Readings that were acknowledged and left out, because their proof was refused. */
  rejected: number;
  /** The same, because their device had reached the stream's `maxReadings` for their window. */
  excess: number;
  /** The same, because they lay before either server's horizon, when they came or while they waited. */
  expired: number;
  /** How many devices are refused for their rejected readings. `devicesRefused` names them. */
  blocked: number;
  /** The devices with the most of each, ten at most. */
  devicesRejected: { device: string; readings: number }[];
  devicesInExcess: { device: string; readings: number }[];
  /** The devices with the most segments set aside, ten at most. */
  devicesSetAside: string[];
  /** Devices that have reached a limit beyond which their readings are refused, ten at most for each reason. */
  devicesRefused: {
    device: string;
    reason: "too_many_skips" | "too_much_set_aside" | "too_much_unsealed" | "blocked" | "unknown_device";
  }[];
}

export interface Status {
  streams: StreamStatus[];
}

/** These keep a report within one frame, however many streams share it. */
const LISTED_WINDOWS = { ofStream: 1000, inAll: 4096 };
const LISTED_GROUPS_BYTES = 900_000;
const LISTED_DEVICES = 10;
const CHECK_BYTES = 8;
/** Where a window's groups differ, it has the first of these that any of them has. */
const STATES = ["future", "due", "open", "held"] as const;

function shownState(stream: Stream, open: ListedWindow, state: WindowState, now: number): WindowStatus["state"] {
  const ended = now >= timersStartOf(stream, open.window);
  return state === "poolable" || (state === "open" && ended && open.devices < stream.minDevices) ? "held" : state;
}

function totalOf(amounts: Amount[]): Amount {
  return { segments: sumOf(amounts, "segments"), readings: sumOf(amounts, "readings") };
}

function sumOf<Key extends string>(items: Record<Key, number>[], key: Key): number {
  return items.reduce((sum, item) => sum + item[key], 0);
}

/** Reads only the store, so that every node gives the same answer. */
export async function statusOf(context: Context): Promise<Status> {
  const families = context.catalogue.families();
  const withGroups = families.filter(({ members }) => members.length > 1).length;
  const room = {
    windows: Math.min(LISTED_WINDOWS.ofStream, Math.floor(LISTED_WINDOWS.inAll / families.length)),
    groupsBytes: LISTED_GROUPS_BYTES / withGroups,
  };
  const statuses: StreamStatus[] = [];
  for (const family of families)
    statuses.push(await context.database.read((sql) => streamStatus(context, sql, family, room)));
  return { streams: statuses };
}

/** Each query takes in all of the stream's groups. */
async function streamStatus(
  { settings }: Context,
  sql: Sql,
  { stream, members, isRetired }: Family,
  room: { windows: number; groupsBytes: number },
): Promise<StreamStatus> {
  const streams = digestsOf(members);
  const live = await liveWindows(sql, members, settings);
  const { now } = live;
  const held = await heldByDevice(sql, live, { streams });
  const open = await openWindowsOf(sql, streams);
  const filled = groupBy([...live.enough, ...live.full], ({ window }) => window);
  const heldWindows = [...open].filter(([window, groups]) => groups > (filled.get(window)?.length ?? 0)).length;
  const [oldestListed] = [...open.keys()].slice(-room.windows);
  const listed = oldestListed === undefined ? [] : await listWindowsFrom(sql, streams, oldestListed);
  const skipping = await devicesSkipping(sql, streams, now);
  const muchAside = await devicesWithSetAside(sql, streams, LIMITS.setAsideSegmentsOfDevice);
  const overfull = settings.manual ? [] : await overfullDevices(sql, streams);
  const uncounted = await uncountedOf(sql, streams);
  const blocked = uncounted.blocked > 0 ? await blockedDevices(sql, streams) : [];
  const unknown = await unknownDevices(sql, streams);
  const enrolled = await membersOf(sql, streams);
  for (const [, digest] of unknown) enrolled.get(digest)!.devices--;
  const { rounds, readings } = await unreleasedOf(sql, streams);
  const horizon = (await storedHorizons(sql)).get(stream.digest);
  return {
    stream: stream.name,
    minDevices: stream.minDevices,
    ...(isRetired && { retired: true }),
    devices: sumOf([...enrolled.values()], "devices"),
    revoked: sumOf([...enrolled.values()], "revoked"),
    ...(unknown.length > 0 && { unknown: unknown.length }),
    ...(members.length > 1 && groupsOf(members, enrolled, room.groupsBytes)),
    ...(horizon !== undefined && stream.hasWindow(horizon) && { horizon: stream.startOf(horizon) }),
    openWindows: open.size,
    windows: Array.from(
      groupBy(listed, ({ window }) => window),
      ([window, parts]) => windowStatus(stream, window, parts, settings, now),
    ),
    held: { windows: heldWindows, ...totalOf(held) },
    future: totalOf(held.filter(({ isFuture }) => isFuture)),
    uneven: await unevenReadings(
      sql,
      stream,
      held.filter(({ isFuture }) => !isFuture),
    ),
    unreleased: { rounds, readings },
    setAside: await setAsideOf(sql, streams),
    ...(await writeOffsOf(sql, streams)),
    ...uncounted,
    devicesRejected: uncounted.rejected > 0 ? await devicesWith(sql, streams, "rejected") : [],
    devicesInExcess: uncounted.excess > 0 ? await devicesWith(sql, streams, "excess") : [],
    devicesSetAside: await devicesSetAsideOf(sql, streams),
    devicesRefused: [
      ...skipping.map((device) => ({ device, reason: "too_many_skips" as const })),
      ...muchAside.map((device) => ({ device, reason: "too_much_set_aside" as const })),
      ...overfull.map((device) => ({ device, reason: "too_much_unsealed" as const })),
      ...blocked.map((device) => ({ device, reason: "blocked" as const })),
      ...unknown.slice(0, LISTED_DEVICES).map(([device]) => ({ device, reason: "unknown_device" as const })),
    ],
  };
}

/** The smallest come first, and so are listed even where not all are: they are where a keyholder could look closest. */
function groupsOf(
  members: Stream[],
  enrolled: Map<string, Members>,
  bytes: number,
): Pick<StreamStatus, "groups" | "groupCount"> {
  const all = members
    .flatMap(({ group, digest }) =>
      group === undefined ? [] : { group, devices: 0, revoked: 0, ...enrolled.get(digest) },
    )
    .sort((a, b) => a.devices - b.devices || (a.group < b.group ? -1 : 1));
  let used = 0;
  const groups = all.filter((group) => {
    used += Buffer.byteLength(JSON.stringify(group));
    return used <= bytes;
  });
  return { groupCount: all.length, groups };
}

/** `parts` are those of the window's groups. */
function windowStatus(
  stream: Stream,
  window: number,
  parts: ListedWindow[],
  timers: Timers,
  now: number,
): WindowStatus {
  const states = new Set(parts.map((part) => shownState(stream, part, stateOf(stream, part, timers, now), now)));
  const checks = fromHex(parts.map((part) => part.checks).join(""));
  const check = Buffer.alloc(CHECK_BYTES);
  for (let at = 0; at < checks.length; at += 4) {
    check.writeInt32LE(check.readInt32LE(at % CHECK_BYTES) ^ checks.readInt32LE(at), at % CHECK_BYTES);
  }
  return {
    from: stream.startOf(window),
    to: stream.startOf(window + 1),
    state: STATES.find((state) => states.has(state)) ?? "held",
    devices: sumOf(parts, "devices"),
    ...totalOf(parts),
    ...(checks.length > 0 && { check: toHex(check) }),
  };
}

/** Each group is pooled by itself. */
async function unevenReadings(sql: Sql, stream: Stream, held: DeviceAmount[]): Promise<number> {
  if (stream.definition.maxImbalance === undefined) return 0;
  const ifUneven = (amounts: DeviceAmount[]): number => {
    const shares = Array.from(groupBy(amounts, ({ device }) => device).values(), (own) => sumOf(own, "readings"));
    const allowed = allowedShare(stream, shares);
    return allowed > 0 && shares.some((share) => share > allowed) ? sumOf(amounts, "readings") : 0;
  };
  const ofGroups = groupBy(held, (amount) => amount.stream);
  const poolable = groupBy(await poolableByDevice(sql, [...ofGroups.keys()]), (amount) => amount.stream);
  let readings = 0;
  // What has waited out its hold may be uneven by itself, though newer readings will even it out.
  for (const [digest, all] of ofGroups) readings += ifUneven(all) || ifUneven(poolable.get(digest) ?? []);
  return readings;
}

export function backlogOf({ catalogue, database }: Context): Promise<Backlog> {
  const streams = catalogue.families().flatMap(({ members }) => digestsOf(members));
  return database.read(async (sql) => {
    const now = await sql.now();
    const { rounds, oldestSealedAt } = await unreleasedOf(sql, streams);
    return {
      heldSegments: await heldSegmentsOf(sql, streams),
      setAsideSegments: sumOf(await setAsideOf(sql, streams), "segments"),
      blockedDevices: (await uncountedOf(sql, streams)).blocked,
      unreleasedRounds: rounds,
      oldestUnreleasedSeconds: Math.max(0, (now - (oldestSealedAt ?? now)) / 1000),
    };
  });
}
