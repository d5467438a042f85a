// What a new link does first, in case either side has been replaced or restored.
import { toHex } from "@blindsum/core/bytes";
import { BlindsumError } from "@blindsum/core/errors";
import { countWithin, type Ranges, union } from "@blindsum/core/round";
import { groupBy } from "@blindsum/core/support";
import type { LedgerRange } from "@blindsum/core/wire";
import { lock, type Sql } from "@blindsum/server/database";
import type { Context } from "../context.js";
import { lockChains, saveChains } from "../store/chains.js";
import { noteRestored } from "../store/changes.js";
import { pinKeyholder, raiseSerial, setSerial } from "../store/directory.js";
import { countKnownRounds, pinReleaseKey } from "../store/rounds.js";
import { type StreamOf, setReleasedAside } from "../store/set-aside.js";
import { writeOff } from "../store/write-offs.js";
import type { LinkCalls } from "./calls.js";

/** No process has this id, so nothing is joined to the pieces of the chains that recovery touches. */
const NO_WRITER = "";

/**
 * Checks that this is the store's own keyholder. If it has accepted rounds that the store does not know,
 * the store is an old copy: takes in the ledger, so that nothing is counted twice.
 */
export async function reconcile(
  { database, environment, settings, catalogue }: Context,
  calls: LinkCalls,
  keyholder: string,
): Promise<void> {
  const pinned = await database.transaction(async (sql) => {
    await pinReleaseKey(sql, environment.random(32));
    return pinKeyholder(sql, keyholder);
  });
  if (pinned.id !== keyholder) {
    throw new BlindsumError(
      "wrong_keyholder",
      "this aggregator's store belongs to another keyholder; check `keyholder`, or give it an empty `dir` or `database`",
    );
  }
  const { serial, rounds } = await calls.call({ type: "history", after: pinned.serial }, "history");
  if (serial === pinned.serial) return;

  if (serial < pinned.serial) {
    environment.log.warn({ rounds: pinned.serial - serial }, "the keyholder has forgotten rounds; was it restored?");
    return database.transaction((sql) => setSerial(sql, serial));
  }
  // Another node may be releasing these rounds. It raises the serial before it deletes one, so a rise means: look again.
  const lacksRounds = async (from: number): Promise<boolean> => {
    const ids = rounds.slice(from - pinned.serial).map(toHex);
    if ((await database.read((sql) => countKnownRounds(sql, ids))) >= serial - from) return false;
    const latest = await database.transaction((sql) => pinKeyholder(sql, keyholder));
    return latest.serial > from ? lacksRounds(latest.serial) : true;
  };
  if (await lacksRounds(pinned.serial)) {
    environment.log.warn({}, "the keyholder has rounds that this store does not know; fetching its ledger");
    await database.transaction(noteRestored);
    await catalogue.refresh();
    for (let after = ""; ; ) {
      const { ranges, next } = await calls.call({ type: "ledger", after }, "ledger");
      if (ranges.length === 0) break;
      await database.transaction((sql) => skipReleased(sql, catalogue.stored, ranges, settings.maxSkewMs));
      after = next;
    }
  }
  await database.transaction((sql) => raiseSerial(sql, serial));
}

async function skipReleased(sql: Sql, streamOf: StreamOf, ledger: LedgerRange[], maxSkewMs: number): Promise<void> {
  const byChain = groupBy(
    ledger.filter(({ from, to }) => from < to),
    ({ chain }) => toHex(chain),
  );
  const owners = new Map([...byChain].map(([id, ranges]) => [id, toHex(ranges[0]!.device)]));
  await lock(sql, "seal");
  const chains = await lockChains(sql, owners, NO_WRITER);
  // The ledger names no windows, but none that was released was dated beyond this.
  const latest = (await sql.now()) + maxSkewMs;

  const released = new Map<string, Ranges>();
  const skipped: [string, number][] = [];
  for (const chain of chains.values()) {
    const own = byChain.get(chain.id)!.filter(({ device }) => toHex(device) === chain.device);
    const ranges = union(
      [],
      own.map(({ from, to }) => [from, to]),
    );
    released.set(chain.id, ranges);
    const ahead = (): number => countWithin(chain.skip, chain.cursor, Number.POSITIVE_INFINITY);
    const before = ahead();
    chain.skip = union(chain.skip, ranges).filter(([, to]) => to > chain.cursor);
    skipped.push([chain.device, ahead() - before]);
    if (ahead() > before && chain.newestAt !== null) chain.newestAt = Math.max(chain.newestAt, latest);
  }
  // A keyholder that lied here could drop readings, so its claim goes on record.
  await writeOff(sql, "skipped", skipped);
  await saveChains(sql, chains.values(), NO_WRITER);

  await setReleasedAside(sql, streamOf, ({ chain, from, to }) => countWithin(released.get(chain) ?? [], from, to) > 0);
}
