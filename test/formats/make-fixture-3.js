// Writes a system with groups, tokens, names, horizons and a retired stream, stopped in mid-flow, in the present formats:
//   pnpm build && node test/formats/make-fixture-3.js NAME
// Run it once for each release that changes a format. The keys in it protect nothing.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { startAggregator } from "blindsum/aggregator";
import { connect } from "blindsum/client";
import * as keys from "blindsum/keyholder";

const root = fileURLToPath(new URL(`fixtures/${process.argv[2]}`, import.meta.url));
mkdirSync(root);
const at = (name) => join(root, name);
const dir = at("keys");
const keepMs = 10 * 60_000;

const fields = { kwh: { type: "number", min: 0, max: 1000, decimals: 3, required: true } };
await keys.initKeyholder({ dir, stream: { name: "town", interval: "1m", fields }, suite: "xwing" });
await keys.addStream({ dir, stream: { name: "retired", interval: "1m", fields } });
await keys.retireStream({ dir, stream: "retired" });

const secrets = {};
for (const group of ["north", "south", "leaked"]) {
  secrets[group] = await keys.createInvite({ dir, stream: "town", group, devices: 9, expiresInMs: 2 ** 45 });
}
await keys.revokeInvite({ dir, invite: secrets.leaked });
for (const name of ["billing", "former"]) secrets[name] = await keys.addToken({ dir, name, stream: "town" });
await keys.revokeToken({ dir, name: "former" });
writeFileSync(at("secrets.json"), `${JSON.stringify(secrets, null, 2)}\n`);

const keyholder = await keys.startKeyholder({ dir, port: 0, keepMs });
const link = { keyholder: keyholder.url, token: readFileSync(at("keys/aggregator.token"), "utf8") };
const aggregator = await startAggregator({ ...link, dir: at("sums"), port: 0, manual: true, keepMs });
const members = [];
for (const [group, kwh] of Object.entries({ north: 1, south: 10 })) {
  for (const name of [0, 1, 2].map((index) => `${group}-${index}`)) {
    members.push({ kwh, device: await connect({ url: aggregator.url, invite: secrets[group], dir: at(name), name }) });
  }
}
const send = (minute) =>
  Promise.all(members.map(({ device, kwh }) => device.send({ kwh }, { time: Date.UTC(2026, 2, 1, 8, minute) })));
async function deliver(minute) {
  await send(minute);
  await Promise.all(members.map(({ device }) => device.flush()));
}

// Minutes 0 and 30 are published, which puts the horizon at 20. Minute 31 is sealed, and 32 is in the outboxes.
for (const minute of [0, 30]) {
  await deliver(minute);
  await aggregator.flush();
}
await deliver(31);
await keyholder.close();
const flushing = aggregator.flush().catch(() => {});
const isSealed = ({ streams }) => streams.some(({ unreleased }) => unreleased.rounds > 0);
while (!isSealed(await aggregator.status())) await setTimeout(10);
await aggregator.close();
await flushing;
await send(32);
for (const { device } of members) await device.close();

for (const name of readdirSync(root, { recursive: true })) if (/(lock|-wal|-shm)$/.test(name)) rmSync(at(name));
