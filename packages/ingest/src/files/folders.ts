/**
 * Gives each replayed device its state folder. A device named in a column has the folder of that name. Where each file
 * is a device, an index remembers the folders: a file that has moved must find its device again, or it would count twice.
 */
import { hash, randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { BlindsumError, messageOf, quote } from "@blindsum/core/errors";
import { groupBy } from "@blindsum/core/support";
import { makePrivateFolder, parseStored, readIfPresent, replaceDurably } from "@blindsum/node";
import { z } from "zod";
import { shortHash } from "./fingerprint.js";
import { itemAt } from "./number-list.js";
import { deviceOf, type Recording, type Track } from "./recording.js";
import { TrackMatcher } from "./track-matcher.js";

const FORMAT = 1;
const INDEX_FILE = "files.json";

const indexEntry = z.strictObject({
  folder: z.string().regex(/^[\w-]+$/),
  /** A hash of where the file was last seen. */
  path: z.int(),
  /** Fingerprints of a few of its readings, or none if it has no times. */
  samples: z.array(z.int()),
});
const index = z.strictObject({ format: z.literal(FORMAT), files: z.array(indexEntry) });
type IndexEntry = z.infer<typeof indexEntry>;

/** The tracks of each device, by the name of its state folder under `dir`. */
export async function assignFolders(recording: Recording, dir: string): Promise<Map<string, Track[]>> {
  const isNamedByFlag = recording.options.deviceColumn !== undefined;
  const kept = isNamedByFlag ? new Map<string, string>() : formerNames(recording, dir);
  const nameOf = (track: Track): string | undefined => kept.get(deviceOf(track)) ?? track.device;
  const named = recording.tracks.filter((track) => nameOf(track) !== undefined);
  const unnamed = recording.tracks.filter((track) => nameOf(track) === undefined);
  const folders = groupBy(named, (track) => folderOfDevice(`${nameOf(track)}`));
  if (isNamedByFlag) return folders;

  const path = join(dir, INDEX_FILE);
  await makePrivateFolder(dir);
  const stored = await readIfPresent(path);
  const files = stored ? parseStored(path, stored.toString(), FORMAT, index).files : [];
  if (!recording.options.allowOverlap) refuseSentAsOneDevice(recording, named, files);
  if (unnamed.length === 0) return folders;
  for (const [folder, tracks] of assignFiles(recording, unnamed, files)) folders.set(folder, tracks);
  await replaceDurably(path, JSON.stringify({ format: FORMAT, files })).catch((error: unknown) => {
    throw new BlindsumError(
      "bad_folder",
      `cannot write ${path} (${messageOf(error)}); free some space, or choose another --dir`,
    );
  });
  return folders;
}

export function folderOfDevice(device: string): string {
  return folderName(device, `device ${device}`);
}

/** Safe on any file system, whatever the label. The hash keeps apart names that differ only in case or script. */
function folderName(label: string, identity: string): string {
  const slug = label
    .replace(/[^a-z0-9]+/gi, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 40)
    .toLowerCase();
  return `${slug || "device"}-${hash("sha256", identity).slice(0, 16)}`;
}

/** The first release took a file for one device even where its format names them, as InfluxDB's CSV does. */
function refuseSentAsOneDevice(recording: Recording, named: readonly Track[], entries: readonly IndexEntry[]): void {
  if (entries.length === 0) return;
  for (const tracks of groupBy(named, ({ path }) => path).values()) {
    const whole = { ...itemAt(tracks, 0), rows: tracks.flatMap(({ rows }) => rows) };
    const matcher = new TrackMatcher(recording, whole);
    const isSent = ({ path, samples }: IndexEntry): boolean =>
      matcher.shareOf(samples) > (path === matcher.pathHash ? 0 : 0.5);
    if (!entries.some(isSent)) continue;
    throw new BlindsumError(
      "file_changed",
      `${whole.displayName} was sent before as one device, and now names its devices; nothing was sent: ` +
        "put the new rows in a file of their own, or pass --allow-overlap to count all of it as new",
    );
  }
}

/** The devices that go on in a folder of their former name. One that was split or joined since can have none. */
function formerNames({ renamings, tracks, options }: Recording, dir: string): Map<string, string> {
  const hasFolder = (device: string): boolean => existsSync(join(dir, folderOfDevice(device)));
  const devices = new Set(tracks.map(deviceOf));
  const all = [...renamings.values()].filter(({ device }) => devices.has(device));
  const [byFormer, byDevice] = [groupBy(all, ({ former }) => former), groupBy(all, ({ device }) => device)];
  const names = new Map<string, string>();
  for (const { former, device, flags } of all) {
    if (devices.has(former) || hasFolder(device) || !hasFolder(former)) continue;
    const isOneToOne = byFormer.get(former)?.length === 1 && byDevice.get(device)?.length === 1;
    if (isOneToOne) names.set(device, former);
    else if (!options.allowOverlap) {
      throw new BlindsumError(
        "file_changed",
        `an earlier version replayed such files as the device ${quote(former)}, and devices are now told apart otherwise; ` +
          `nothing was sent: go on as before with ${flags}, or pass --allow-overlap if all their rows are new`,
      );
    }
  }
  return names;
}

/** Finds each file's entry by its path, or else by its readings, or else adds one. It brings `entries` up to date. */
function assignFiles(recording: Recording, tracks: readonly Track[], entries: IndexEntry[]): Map<string, Track[]> {
  const givenPaths = new Set(tracks.map((track) => shortHash(track.path)));
  const entryByPath = new Map(entries.map((entry) => [entry.path, entry]));
  const mayHaveMoved = new Set(entries.filter((entry) => !givenPaths.has(entry.path)));
  const folders = new Map<string, Track[]>();
  for (const track of tracks) {
    const matcher = new TrackMatcher(recording, track);
    const entry =
      entryByPath.get(matcher.pathHash) ??
      findMoved(matcher, mayHaveMoved, recording.options.allowOverlap === true) ??
      addEntry(matcher, entries);
    mayHaveMoved.delete(entry);
    entry.path = matcher.pathHash;
    entry.samples = track.isTimed ? matcher.samples() : [];
    folders.set(entry.folder, [track]);
  }
  return folders;
}

/** Only a file with times is known elsewhere. Two sensors often agree now and then, so it takes most of the samples. */
function findMoved(matcher: TrackMatcher, entries: Set<IndexEntry>, needsAllSamples: boolean): IndexEntry | undefined {
  if (!matcher.track.isTimed) return undefined;
  const shares = [...entries].map((entry) => ({ entry, share: matcher.shareOf(entry.samples) }));
  const likely = shares.filter(({ share }) => (needsAllSamples ? share === 1 : share > 0.5));
  return likely.sort((a, b) => b.share - a.share)[0]?.entry;
}

function addEntry({ track, pathHash }: TrackMatcher, entries: IndexEntry[]): IndexEntry {
  const entry = { folder: folderName(basename(track.path), randomUUID()), path: pathHash, samples: [] };
  entries.push(entry);
  return entry;
}
