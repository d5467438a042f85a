import type { KeyPair } from "@blindsum/core/enrolment";
import { Sqlite } from "@blindsum/server/sqlite";
import { Published } from "@blindsum/totals/store";
import { Devices } from "./devices.js";
import { Horizons } from "./horizons.js";
import { Invites } from "./invites.js";
import { Ledger } from "./ledger.js";
import { publicTables } from "./public-tables.js";
import { Rounds } from "./rounds.js";
import { MIGRATIONS } from "./schema.js";
import { Streams } from "./streams.js";
import { TokenRecords } from "./tokens.js";

export interface Store {
  database: Sqlite;
  streams: Streams;
  invites: Invites;
  devices: Devices;
  tokens: TokenRecords;
  ledger: Ledger;
  horizons: Horizons;
  rounds: Rounds;
  published: Published;
}

export function openStore(path: string, suiteKeys: KeyPair): Store {
  return storeIn(new Sqlite(path, MIGRATIONS), suiteKeys);
}

export function storeIn(database: Sqlite, suiteKeys: KeyPair): Store {
  return {
    database,
    streams: new Streams(database, suiteKeys),
    invites: new Invites(database),
    devices: new Devices(database),
    tokens: new TokenRecords(database),
    ledger: new Ledger(database),
    horizons: new Horizons(database),
    rounds: new Rounds(database),
    published: new Published(publicTables(database)),
  };
}
