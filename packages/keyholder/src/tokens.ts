// Who may link or subscribe: the two tokens in files, and those that `addToken` has made. Another process may add or
// revoke one at any time, so every check reads the store.
import { sha256, toHex } from "@blindsum/core/bytes";
import { BlindsumError } from "@blindsum/core/errors";
import type { Grant } from "@blindsum/totals";
import type { TokenRecords, TokenRole } from "./store/tokens.js";

export type FileTokens = Record<TokenRole, string>;

export const hashOfToken = (token: string): string => toHex(sha256(token));
export const fileOfToken = (role: TokenRole): string => `${role}.token`;

export class Tokens {
  readonly #records: TokenRecords;
  #fileHashes!: FileTokens;
  #serialAtLoad = 0;

  constructor(records: TokenRecords, files: FileTokens) {
    this.#records = records;
    this.load(files);
  }

  load({ aggregator, subscriber }: FileTokens): void {
    this.#serialAtLoad = this.#records.list().at(-1)?.serial ?? 0;
    this.#fileHashes = { aggregator: hashOfToken(aggregator), subscriber: hashOfToken(subscriber) };
  }

  subscriber(token: string): Grant {
    return this.#grant("subscriber", token, "give a subscriber its subscriber.token");
  }

  aggregator(token: string): void {
    this.#grant("aggregator", token, "give the aggregator its aggregator.token");
  }

  #grant(role: TokenRole, token: string, remedy: string): Grant {
    // Only hashes are compared, so the time taken tells nothing of a token.
    const hash = hashOfToken(token);
    const records = this.#records.withHash(hash);
    const isInFile = hash === this.#fileHashes[role];
    if (records.some(({ revoked }) => revoked) || (isInFile && this.#wasFileRevoked(role))) {
      throw new BlindsumError("bad_token", "the token has been revoked; ask the keyholder's operator for another");
    }
    // A token that was made for one role or stream gains nothing by being put in a file.
    const [record] = records;
    if (record ? record.role !== role : !isInFile) {
      throw new BlindsumError("bad_token", `the keyholder refused the token; ${remedy}`);
    }
    return { stream: record?.stream ?? null };
  }

  /** The file may have been rewritten since it was read. Revoking it by name still means the token that is in use. */
  #wasFileRevoked(role: TokenRole): boolean {
    return this.#records.list(this.#serialAtLoad).some(({ name }) => name === fileOfToken(role));
  }
}
