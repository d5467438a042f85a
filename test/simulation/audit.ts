import { groupBy, pages } from "@blindsum/core/support";
import { sqliteDatabase } from "@blindsum/server/database/sqlite";
import { WindowIndex } from "../../packages/aggregator/src/open/window-index.js";
import { type StreamStatus, statusOf } from "../../packages/aggregator/src/status.js";
import { ASIDE, FOLDED, KEPT } from "../../packages/aggregator/src/store/parcels.js";
import { balance } from "../../packages/core/src/round/balance.js";
import { auditLeftOut, auditRegisters, causeToLeaveOut } from "./counts.js";
import { isBelow, type Reading, type Span } from "./reading.js";
import type { System } from "./system.js";
import { RETRACTED } from "./witness.js";
import { EPOCH } from "./world.js";

const GONE = "lost with the restored store";

interface StoredSegment extends Span {
  device: string;
  window: number;
  /** A round's number, or one of the places of what is in none. */
  round: number;
  /** Why it, or its round, is set aside. */
  reason: string | null;
}

const OPEN_PLACES = [FOLDED, KEPT];

/** In pieces, as they are stored. */
function storedSegments({ aggregator }: System): StoredSegment[] {
  const rows = aggregator.sqlite.all<[number, string | null, string]>("SELECT place, reason, entries FROM parcels");
  return rows.flatMap(([round, reason, entries]) =>
    Array.from(pages(entries.split(","), 8), ([device = "", chain = "", , window, from, to]) => {
      return { chain, device, window: Number(window), from: Number(from), to: Number(to), round, reason };
    }),
  );
}

function isRevoked({ keyholder }: System, device: string | undefined): boolean {
  return device !== undefined && keyholder.store.devices.find(device)?.revoked === true;
}

/** What a healed system still has to do, or undefined once it has come to rest. */
export function unfinishedBusiness(system: System): string | undefined {
  const { world, aggregator, keyholder, devices, witness } = system;
  const { stream } = world;
  if (!aggregator.isServing) return "the aggregator is not up";
  const [behind] = devices.filter((device) => !isRevoked(system, device.id) && !(device.wrapUp() && device.isDrained));
  if (behind) return `${behind.name} has not delivered its readings`;

  const segments = storedSegments(system);
  if (segments.some(({ round, reason }) => round > FOLDED && !reason)) return "a sealed round is not released";
  const horizon = stream.windowOf(EPOCH + world.scheduler.now + aggregator.settings.maxSkewMs);
  const waiting = segments.filter(({ round, window }) => OPEN_PLACES.includes(round) && window <= horizon);
  const rounds = [balance(stream, waiting), ...groupBy(waiting, ({ window }) => window).values()];
  const hasEnough = (round: readonly StoredSegment[]): boolean =>
    new Set(round.map(({ device }) => device)).size >= stream.minDevices;
  if (rounds.some(hasEnough)) return "enough devices wait unsealed";
  if (keyholder.store.published.latest(stream.digest).number !== witness.rounds.length)
    return "the subscriber is behind";
  return undefined;
}

/** Accounts for every reading of a system at rest. */
export async function audit(system: System): Promise<void> {
  const { world, witness, keyholder } = system;
  const segments = storedSegments(system);
  const places = new Map<Reading, StoredSegment>();
  for (const segment of segments) {
    for (const reading of witness.readingsOf(segment)) {
      world.require(!places.has(reading), `reading ${reading.counter} is in two segments`);
      world.require(!reading.isFalse, `reading ${reading.counter} was folded, though it is false`);
      places.set(reading, segment);
    }
  }
  const unfinished = new Set(keyholder.store.rounds.unfinished().flatMap(({ id }) => witness.readingsOfRound(id)));

  const gone: Reading[] = [];
  for (const reading of witness.readings) {
    const fate = fateOf(system, reading, places.get(reading), unfinished.has(reading));
    world.require(fate, `reading ${reading.counter} was lost, or set aside without cause`);
    world.note(`a reading ends ${fate}`, reading.counter);
    if (fate === GONE) gone.push(reading);
  }
  const status = await streamStatusOf(system);
  requireVisible(system, segments, status);
  requireLossesShown(system, gone, status.lost);
  auditLeftOut(system, (reading) => reading.round !== undefined || places.has(reading), status);
  auditRegisters(system, (device) => isRevoked(system, device));
}

/** Where a reading ended, if the promise allows it to end there. */
function fateOf(
  system: System,
  reading: Reading,
  segment: StoredSegment | undefined,
  isUnfinished: boolean,
): string | undefined {
  const { witness, aggregator, keyholder, devices } = system;
  const revoked = isRevoked(system, reading.device);
  if (reading.round) return "published";
  if (segment) {
    if (OPEN_PLACES.includes(segment.round)) return "held";
    const causes: Record<string, boolean> = {
      revoked,
      too_many_segments: aggregator.isCramped,
      already_released: witness.restorations > 0 && (isUnfinished || witness.foldedWithoutLedger),
      expired: segment.window < keyholder.horizon,
      [RETRACTED]: segment.round !== ASIDE,
    };
    return causes[segment.reason ?? ""] ? `set aside: ${segment.reason}` : undefined;
  }
  if (reading.outcome !== "accepted") return "not accepted";
  if (isUnfinished && witness.restorations > 0) return "in an unfinished round";
  if (reading.mayBeLost) return GONE;
  const { chain = "", number = 0 } = reading;
  const isInOutbox = devices.some(({ outbox }) => outbox?.backlog.read(chain, number, 1)?.first === number);
  return revoked && isInOutbox ? "in a revoked device's outbox" : causeToLeaveOut(system, reading);
}

async function streamStatusOf({ aggregator }: System): Promise<StreamStatus> {
  const database = sqliteDatabase(aggregator.sqlite, aggregator.life.environment.now);
  const { context } = aggregator.aggregator;
  const index = new WindowIndex("", database, context.catalogue, context.settings);
  const [status] = (await statusOf({ ...context, database, index })).streams;
  if (!status) throw new Error("status shows no stream");
  return status;
}

function requireVisible({ world }: System, segments: StoredSegment[], status: StreamStatus): void {
  const readings = (list: Span[]): number => list.reduce((all, { from, to }) => all + to - from, 0);
  const setAside = status.setAside.reduce((all, group) => all + group.readings, 0);
  const open = readings(segments.filter(({ round }) => OPEN_PLACES.includes(round)));
  world.require(status.held.readings === open, `status shows ${status.held.readings} of ${open} held readings`);
  world.require(setAside === readings(segments) - open, "status misstates what is set aside");
}

/** `gone` are the readings that went with a restored store. */
function requireLossesShown(system: System, gone: Reading[], lost: number): void {
  const { world, witness, aggregator } = system;
  // A loss shows once its chain has gone on past it.
  const least = gone
    .filter(isBelow(aggregator.cursors()))
    .filter((reading) => !reading.isFalse && !causeToLeaveOut(system, reading)).length;
  world.require(lost >= least, `status shows ${lost} readings lost, but ${least} are`);
  if (least > 0) world.note("a loss is shown", least);

  // Without the ledger, an aggregator cannot tell what it has forgotten from what is lost. Nor can it where a chain
  // wakes that it forgot for its age.
  const restored = witness.readings.filter(({ isForgotten, mayBeLost }) =>
    witness.foldedWithoutLedger ? isForgotten : mayBeLost,
  );
  const most = new Set([...restored, ...witness.readings.filter(isBelow(aggregator.forgottenCursors()))]).size;
  world.require(lost <= most, `status shows ${lost} readings lost, but only ${most} can be`);
  if (lost > restored.length) world.note("a forgotten chain wakes", lost);
}
