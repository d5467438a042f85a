// Twelve homes on three feeders publish their registers over MQTT. The community learns what each feeder drew and fed
// in, month by month, and no home's own figures. The registers are made up, and a quarter of a year passes in seconds.
import { report } from "blindsum/client";
import mqtt from "mqtt";
import { startLocalBroker } from "./local-broker.js";
import { startLocalServers } from "./local-servers.js";

const FEEDERS = ["church", "mill", "school"];
const HOMES_ON_FEEDER = 4;
const [START, DAY, DAYS] = [Date.UTC(2026, 0, 1), 86_400_000, 90];

const register = { type: "counter", max: 100, decimals: 3 };
const stream = {
  version: 2,
  name: "community",
  interval: "1d",
  minDevices: 3,
  fields: { import_kwh: register, export_kwh: register },
};

const community = await startLocalServers(stream);
// One broker keeps the example short. A broker sees the registers, so in real use each home has its own.
const broker = await startLocalBroker();

/** A home's gateway takes its meter's messages, and encrypts each day's rise. The invite binds it to its feeder. */
async function startGateway(feeder, topic) {
  // These registers are recorded. Live ones need no program: `blindsum send --mqtt URL --topic TOPIC` is a gateway.
  const device = await community.enrol({ group: feeder, backfill: true });
  const client = await mqtt.connectAsync(broker.url);
  const finished = new Promise((resolve, reject) => {
    client.on("message", (_topic, payload) => {
      const { time, ...registers } = JSON.parse(payload);
      const isLast = Date.parse(time) === START + DAYS * DAY;
      device.send(registers, { time: new Date(time) }).then(() => isLast && resolve(), reject);
    });
  });
  await client.subscribeAsync(topic, { qos: 1 });
  return { finished: finished.then(() => client.endAsync()) };
}

/** A meter publishes both registers at midnight. Towards spring a home draws less, and its solar panels give more. */
async function runMeter(home, topic) {
  const client = await mqtt.connectAsync(broker.url);
  let [importWh, exportWh] = [8_000_000 + 731_000 * home, 0];
  for (let day = 0; day <= DAYS; day++) {
    const message = { time: new Date(START + day * DAY), import_kwh: importWh / 1000, export_kwh: exportWh / 1000 };
    await client.publishAsync(topic, JSON.stringify(message), { qos: 1 });
    importWh += 11_000 + 450 * home - 40 * day + ((day * 577 + home * 131) % 2000);
    exportWh += 600 + (40 + 5 * home) * day + ((day * 389 + home * 71) % 1500);
  }
  await client.endAsync();
}

for (let home = 0; home < FEEDERS.length * HOMES_ON_FEEDER; home++) {
  const topic = `homes/${home}/meter`;
  const gateway = await startGateway(FEEDERS[Math.floor(home / HOMES_ON_FEEDER)], topic);
  await Promise.all([runMeter(home, topic), gateway.finished]);
}
await community.flush();

// As a command: blindsum report --keyholder URL --token-file FILE --every 1mo --by group
const rows = await report({ ...community.subscriber, every: "1mo", by: "group" });
console.log("month    feeder   drawn kWh  fed in kWh  days");
for (const { from, group, values, windows, windowsWithRounds } of rows) {
  const [drawn, fedIn] = [values.import_kwh.sumExact, values.export_kwh.sumExact].map((sum) => sum.padStart(10));
  console.log(`${from.slice(0, 7)}  ${group.padEnd(6)}  ${drawn}  ${fedIn}  ${windowsWithRounds} of ${windows}`);
}
await community.close();
broker.close();
