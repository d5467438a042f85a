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
import type { Recording, Track } from "./recording.js";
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
  const named = recording.tracks.filter(({ device }) => device !== undefined);
  const unnamed = recording.tracks.filter(({ device }) => device === undefined);
  const folders = groupBy(named, ({ device }) => folderOfDevice(`${device}`));
  if (recording.options.deviceColumn !== undefined) return folders;

  const path = join(dir, INDEX_FILE);
  await makePrivateFolder(dir);
  const stored = await readIfPresent(path);
  const files = stored ? parseStored(path, stored.toString(), FORMAT, index).files : [];
  if (!recording.options.allowOverlap) refuseSentAsOneDevice(recording, named, files);
  if (!recording.options.allowOverlap) refuseSentUnderOtherName(recording, dir);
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

function refuseSentUnderOtherName({ formerDevices, devices }: Recording, dir: string): void {
  const hasFolder = (device: string): boolean => existsSync(join(dir, folderOfDevice(device)));
  if (formerDevices.size === 0 || devices.every(hasFolder)) return;
  const sent = [...formerDevices].find((name) => hasFolder(name) && !devices.includes(name));
  if (sent === undefined) return;
  throw new BlindsumError(
    "file_changed",
    `an earlier version replayed such files as the device ${quote(sent)}, which now has another name; nothing was sent: ` +
      "name the former column with --device-column, or pass --allow-overlap if all their rows are new",
  );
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
