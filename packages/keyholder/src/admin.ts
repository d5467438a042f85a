import type { KeyPair } from "@blindsum/core/enrolment";
import { BlindsumError } from "@blindsum/core/errors";
import { DEFAULT_SUITE, type SuiteName } from "@blindsum/core/light";
import { withCommitments } from "@blindsum/core/scheme";
import type { StreamDefinition } from "@blindsum/core/stream";
import { chooseStream, defineStream, requireConsent, type Stream } from "@blindsum/core/stream";
import { generateSuiteKeys } from "@blindsum/core/suites";
import { systemEnvironment, wholeOption } from "@blindsum/node";
import { createFolder, openFolder, refuseIfInitialised } from "./folder.js";
import { issueInvite } from "./invites.js";
import type { ListedDevice } from "./store/devices.js";
import type { Store } from "./store/store.js";

// Everything here but `initKeyholder` works while the keyholder runs.

export interface FolderOptions {
  dir: string;
  /** Permits streams in the paper's scheme, which hides nothing. */
  insecure?: boolean | undefined;
}

export interface DeviceInfo {
  device: string;
  stream: string;
  /** The id of the invite that let it in. */
  invite: string;
  enrolled: string;
  revoked: boolean;
}

export interface UnfinishedRound {
  id: string;
  stream: string;
  accepted: string;
  from: string;
  to: string;
  devices: number;
  readings: number;
}

const WEEK_MS = 7 * 86_400_000;

/** Makes keys, tokens and the first stream in a new folder. Never overwrites. */
export async function initKeyholder(
  options: FolderOptions & { stream: StreamDefinition | Stream; suite?: SuiteName | undefined },
): Promise<void> {
  const stream = newStream(options);
  refuseIfInitialised(options.dir);
  const keys = await generateSuiteKeys(options.suite ?? DEFAULT_SUITE);
  // This fails for a definition that the keyholder cannot take, before any file is made.
  withCommitments(stream, keys);
  const ownKeys = await ownKeysOf(stream);
  await createFolder(options.dir, keys, (store) => store.streams.add(stream, ownKeys));
}

export async function addStream(options: FolderOptions & { stream: StreamDefinition | Stream }): Promise<void> {
  const stream = newStream(options);
  await withStore(options, async (store) => store.streams.add(stream, await ownKeysOf(stream)));
}

/** An invite for one device, valid for seven days, unless told otherwise. It is a secret: keep it from the aggregator. */
export function createInvite(
  options: FolderOptions & {
    stream?: string | undefined;
    /** The group that its devices join. It is made on first use. */
    group?: string | undefined;
    devices?: number | undefined;
    expiresInMs?: number | undefined;
  },
): Promise<string> {
  return withStore(options, (store) => {
    const inUse = store.streams.progress().flatMap(({ stream, retired }) => (retired ? [] : [stream]));
    const stream =
      options.stream === undefined && inUse.length === 1
        ? inUse[0]!
        : chooseStream(store.streams.list(), options.stream);
    requireConsent(stream, options.insecure);
    const quota = wholeOption("devices", options.devices, 1, 1);
    const lifeMs = wholeOption("expiresInMs", options.expiresInMs, WEEK_MS, 1);
    return store.database.transaction(() => {
      store.streams.requireNotRetired(stream.digest);
      const target = options.group === undefined ? stream : store.streams.group(stream, options.group);
      return issueInvite(systemEnvironment(), store, target, quota, lifeMs);
    });
  });
}

export function listDevices(options: FolderOptions): Promise<DeviceInfo[]> {
  return withStore(options, (store) => store.devices.list().map((device) => describe(store, device, options)));
}

/** `device` is an id, or eight or more characters from its start. Its unreleased readings are set aside. */
export function revokeDevice(options: FolderOptions & { device: string }): Promise<DeviceInfo> {
  return withStore(options, (store) => {
    const device = store.devices.byPrefix(options.device);
    const info = describe(store, { ...device, revoked: true }, options);
    store.devices.revoke(device);
    return info;
  });
}

/** Rounds that were accepted, and so are spent in the ledger, but whose Φ has not come. */
export function listUnfinishedRounds(options: FolderOptions): Promise<UnfinishedRound[]> {
  return withStore(options, (store) =>
    store.rounds.unfinished().map(({ id, stream: digest, acceptedAt, summary }) => {
      const stream = permittedStream(store, digest, options);
      return {
        id,
        stream: stream.name,
        accepted: new Date(acceptedAt).toISOString(),
        from: stream.startOf(summary.windows[0]!),
        to: stream.startOf(summary.windows.at(-1)! + 1),
        devices: summary.devices,
        readings: summary.readings,
      };
    }),
  );
}

async function withStore<T>({ dir }: FolderOptions, use: (store: Store) => T | Promise<T>): Promise<T> {
  const { store } = await openFolder(dir);
  try {
    return await use(store);
  } finally {
    store.database.close();
  }
}

function newStream(options: FolderOptions & { stream: StreamDefinition | Stream }): Stream {
  const stream = defineStream(options.stream);
  requireConsent(stream, options.insecure);
  if (stream.group === undefined) return stream;
  throw new BlindsumError(
    "bad_stream",
    'bad stream definition: "group" is for the keyholder to set; remove it, and give an invite a `group`',
  );
}

async function ownKeysOf(stream: Stream): Promise<KeyPair | undefined> {
  return (await stream.scheme.keyholder()).makeOwnKeys();
}

function permittedStream(store: Store, digest: string, options: FolderOptions): Stream {
  const { stream } = store.streams.find(digest)!;
  requireConsent(stream, options.insecure);
  return stream;
}

function describe(store: Store, device: ListedDevice, options: FolderOptions): DeviceInfo {
  return {
    device: device.id,
    stream: permittedStream(store, device.stream, options).name,
    invite: device.invite,
    enrolled: new Date(device.enrolledAt).toISOString(),
    revoked: device.revoked,
  };
}
