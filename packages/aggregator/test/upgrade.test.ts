import { join } from "node:path";
import { toHex } from "@blindsum/core/bytes";
import { encodeManifest } from "@blindsum/core/round";
import { defineStream } from "@blindsum/core/stream";
import { Sqlite } from "@blindsum/server/sqlite";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../../../test/support/folders.js";
import { STREAM } from "../../../test/support/system.js";
import { openSqlite, SQLITE_MIGRATIONS } from "../src/store/dialects.js";
import { Manifests } from "../src/store/manifests.js";
import { parcelsWhere } from "../src/store/parcels.js";
import { markAccepted } from "../src/store/rounds.js";
import { discardSetAside, setAsideOfDevices } from "../src/store/set-aside.js";

test("the first release's segments get their check values, and those of the paper's scheme none", async () => {
  const path = join(temporaryFolder(), "aggregator.db");
  const first = new Sqlite(path, SQLITE_MIGRATIONS.slice(0, 1));
  const fields = { seen: { type: "bits", width: 8 } };
  for (const scheme of ["masked", "paper"]) {
    first.run("INSERT INTO streams VALUES (?, ?, '', x'00')", [
      scheme,
      defineStream({ ...STREAM, scheme, fields }).canonical,
    ]);
    first.run("INSERT INTO segments VALUES (NULL, ?, 0, 1, ?, 'device', 0, 0, 0, 0, NULL, x'0123456789abcdef77')", [
      scheme,
      scheme,
    ]);
  }
  first.close();
  const database = openSqlite(path, Date.now);
  onTestFinished(() => database.close());
  const parcels = await database.read((sql) => parcelsWhere(sql, "true", []));
  expect(parcels.map(({ pieces }) => pieces[0].check)).toEqual(["0123456789abcdef", ""]);
});

test("what the first release set aside is counted, and its statements no longer run", async () => {
  const path = join(temporaryFolder(), "aggregator.db");
  const first = new Sqlite(path, SQLITE_MIGRATIONS.slice(0, 1));
  first.run("INSERT INTO rounds VALUES (1, 'id', 'stream', 'aside', 'unknown_round', 0, 1, 7, x'00', x'00')");
  first.runEach("INSERT INTO segments VALUES (NULL, 'chain', ?, ?, 'stream', 'device', 0, 0, 0, ?, ?, x'00')", [
    [0, 7, 1, null],
    [7, 9, -1, "revoked"],
    [9, 10, -1, "revoked"],
    [10, 11, 0, null],
  ]);
  first.close();

  const database = openSqlite(path, Date.now);
  onTestFinished(() => database.close());
  const all = (text) => database.read((sql) => sql.all(text));
  expect(await database.read((sql) => setAsideOfDevices(sql, ["device"]))).toMatchObject([
    { reason: "revoked", segments: 2, readings: 3 },
    { reason: "unknown_round", segments: 1, readings: 7 },
  ]);
  await expect(all("SELECT id FROM segments WHERE round = 0")).rejects.toThrow(/no such table/);

  await database.transaction(discardSetAside);
  expect(await all("SELECT discarded FROM write_offs")).toEqual([[10]]);
  expect(await all("SELECT entries FROM parcels")).toEqual([["device,chain,00,0,10,11,0,0"]]);
});

test("an accepted round keeps its manifest and its Φ byte for byte, though its segments touch", async () => {
  const path = join(temporaryFolder(), "aggregator.db");
  const stream = defineStream(STREAM);
  const segment = { device: "d1".repeat(32), chain: "c4".repeat(16), epoch: 0, window: -3 };
  const segments = [0, 1].map((from) => ({ ...segment, from, to: from + 1, check: `0${from}`.repeat(8) }));
  const before = new Sqlite(path, SQLITE_MIGRATIONS.slice(0, 3));
  before.run("INSERT INTO rounds VALUES (1, 'id', ?, 'accepted', NULL, 0, 2, 2, x'00ff5c', -3)", [stream.digest]);
  for (const { device, chain, window, from, to, check } of segments) {
    const values = [chain, from, to, stream.digest, device, window, check];
    before.run("INSERT INTO segments VALUES (NULL, ?, ?, ?, ?, ?, ?, 0, 0, 1, NULL, x'00', ?)", values);
  }
  before.close();

  const database = openSqlite(path, Date.now);
  onTestFinished(() => database.close());
  const [{ manifest }] = await new Manifests({}, database).attach([{ seq: 1, id: "id", segments: 2, of: stream }]);
  expect(toHex(manifest)).toBe(toHex(encodeManifest(stream, segments)));
  expect(toHex((await database.transaction((sql) => markAccepted(sql, [1]))).get(1))).toBe("00ff5c");
});
