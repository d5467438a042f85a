// The keyholder's rules of horizons, groups, tokens and shared commits.

// biome-ignore format: a table
export const KEYHOLDER = [
  ["the keyholder refuses what lies before its horizon", "core/round/review.ts", "entry.window < this.#horizon", "false", "protocol/keyholder-horizon.test.ts", "forgotten number"],
  ["the keyholder's horizon never moves back", "keyholder/store/horizons.ts", " AND (horizon_win IS NULL OR horizon_win < value ->> 1)", "", "protocol/keyholder-horizon.test.ts", "forgotten number"],
  ["the clock bounds the keyholder's horizon", "keyholder/forget.ts", "Math.min(environment.now(), newest * intervalMs)", "newest * intervalMs", "protocol/keyholder-horizon.test.ts", "dated ahead"],
  ["released windows bound the keyholder's horizon", "keyholder/forget.ts", "Math.min(environment.now(), newest * intervalMs)", "environment.now()", "protocol/keyholder-horizon.test.ts", "forgotten number"],
  ["a range remembers its newest window", "keyholder/store/ledger.ts", "max(newest_win, excluded.newest_win)", "excluded.newest_win", "protocol/keyholder-horizon.test.ts", "kept whole"],
  ["only a chain wholly before the horizon is forgotten", "keyholder/store/ledger.ts", "HAVING max(spent.newest_win)", "HAVING min(spent.newest_win)", "protocol/keyholder-horizon.test.ts", "kept whole"],
  ["an older aggregator gets no new fault", "keyholder/link-session.ts", "this.#channel.peerRevision >= 3", "true", "protocol/keyholder-horizon.test.ts", "before revision 3"],
  ["a batch has each round once", "keyholder/batches.ts", "other.round !== request.round", "true", "protocol/keyholder-batches.test.ts", "repeated, altered"],
  ["an enrolment waits for an open transaction", "keyholder/enrol.ts", "await turns.run(() => store.database.transaction(insert))", "store.database.transaction(insert)", "protocol/keyholder-batches.test.ts", "written in slices"],
  ["a revoked invite enrols nobody", "keyholder/enrol.ts", "!invite || invite.revoked", "!invite", "protocol/enrolment.test.ts", "revoked invite"],
  ["a retired stream enrols nobody", "keyholder/enrol.ts", "store.streams.requireNotRetired(invite.stream);", "", "protocol/keyholder-groups.test.ts", "retired stream"],
  ["a group has a definition of its own", "core/stream/group.ts", ", group: requireGroupName(group) }", " }", "protocol/keyholder-groups.test.ts", "threshold by itself"],
  ["a revoked token is refused", "keyholder/tokens.ts", "records.some(({ revoked }) => revoked)", "false", "protocol/tokens.test.ts", "its own door"],
  ["a token has one role", "keyholder/tokens.ts", "record.role !== role", "false", "protocol/tokens.test.ts", "its own door"],
  ["a rewritten file's token is revoked too", "keyholder/tokens.ts", "(isInFile && this.#wasFileRevoked(role))", "false", "protocol/tokens.test.ts", "rewritten"],
  ["a revoked token's link ends", "keyholder/link-session.ts", "        this.#holdTo(token);\n      } catch", "      } catch", "protocol/tokens.test.ts", "link ends"],
];
