// A street's use in each half hour, from registers that only rise, with no household's reading seen by anyone.
import { startLocalServers } from "./local-servers.js";

const stream = {
  version: 2,
  name: "street",
  interval: "30m",
  minDevices: 3,
  // A counter takes the register. `max` is the most that one meter can use in one half hour.
  fields: { kwh: { type: "counter", max: 20, decimals: 3 } },
};
const log = { debug() {}, info() {}, warn: (_facts, message) => console.log(message), error: console.error };
// These samples are recorded. Live meters leave out `backfill`, and their windows are sent by the clock.
const street = await startLocalServers(stream, 4, { backfill: true, log });

const registers = {
  "17:30": [18204.1, 7391.5, 42760.9, 2958.3],
  "18:00": [18204.4, 7392.0, 42761.6, 2958.8],
  // The third meter fails to read its register. The rise since its last good sample is spread over both half hours.
  "18:30": [18205.3, 7392.8, 0, 2959.9],
  "19:00": [18206.1, 7393.6, 42763.6, 2963.6],
};
for (const [clock, samples] of Object.entries(registers)) {
  const time = new Date(`2026-03-01T${clock}Z`);
  await Promise.all(street.devices.map((meter, house) => meter.send({ kwh: samples[house] }, { time })));
}

for await (const { from, values } of street.rounds()) {
  console.log(`${from.slice(11, 16)}  ${values.kwh.sumExact} kWh, ${values.kwh.mean.toFixed(2)} a house`);
}
await street.close();
