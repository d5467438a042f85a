// The rules of who is in a total, and of the index and the parcels that the sealer works on.

// biome-ignore format: a table
export const CROWDS = [
  ["a late round needs a crowd", "core/round/standing.ts", "isLate || stream.isSampled", "stream.isSampled", "core/test/standing.test.ts", "late round needs"],
  ["a clocked first round needs a crowd", "core/round/standing.ts", "isLate || stream.isSampled", "isLate", "core/test/standing.test.ts", "only in a clocked"],
  ["a crowd is more than half", "core/round/standing.ts", "Math.floor(expected / 2) + 1", "Math.floor(expected / 2)", "core/test/standing.test.ts", "late round needs"],
  ["a restore makes windows late", "core/round/standing.ts", " || start < history.restoredAt", "", "core/test/standing.test.ts", "after a restore"],
  ["a window waits for those expected", "core/round/standing.ts", "!isLate && devices >= expected", "!isLate", "core/test/standing.test.ts", "after grace if"],
  ["a past window waits for hold", "core/round/standing.ts", "open.firstArrival > end + waitMs", "false", "core/test/standing.test.ts", "a past window"],
  ["a silence makes windows past", "core/round/standing.ts", "Math.max(liveDueAt, pastDueAt)", "liveDueAt", "core/test/standing.test.ts", "after a silence"],
  ["pools are poolEvery apart", "core/round/standing.ts", " + poolEveryMs", "", "core/test/standing.test.ts", "poolEvery"],
  ["a round has its quorum", "core/round/seal.ts", "own.size < quorum ? [] : parts", "parts", "core/test/sealing.test.ts", "its quorum"],
  ["a split round has its quorum", "core/round/seal.ts", "devices.size < quorum ? [] : parts", "parts", "core/test/sealing.test.ts", "its quorum"],
  ["a late round is balanced", "core/round/seal.ts", "isEven || isPooled", "isPooled", "core/test/balance.test.ts", "must be even"],
  ["only its writer joins a piece", "aggregator/store/chains.ts", "WHEN writer = ? THEN", "WHEN writer <> '' || ? || '.' THEN", "aggregator/test/store-contract.test.ts", "SQLite a piece joins"],
  ["no piece is lost in a move", "aggregator/store/parcels.ts", "unaccounted === 0", "true", "aggregator/test/store-contract.test.ts", "SQLite parcels are replaced"],
  ["no parcel is taken twice", "aggregator/store/parcels.ts", "deleted === page.length", "true", "aggregator/test/store-contract.test.ts", "SQLite parcels are replaced"],
  ["folded parcels commit in order", "aggregator/store/parcels.ts", "await lock(sql, \"append\");", "", "aggregator/test/postgres-nodes.test.ts", "commits slowly"],
  ["one node seals at a time", "aggregator/open/window-index.ts", "(await tryLock(sql, \"seal\"))", "true", "aggregator/test/postgres-nodes.test.ts", "seals nothing twice"],
  ["an index that cannot follow is rebuilt", "aggregator/store/changes.ts", "changes.length === to.change - from.change && ", "", "aggregator/test/postgres-nodes.test.ts", "missed more changes"],
];
