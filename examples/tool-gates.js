// Each gate toggles a tool's bit when the tool passes, in or out. A tool that has passed an odd number of times
// is out, whichever gates it used, so the running XOR is the list of missing tools.
import { startLocalServers } from "./local-servers.js";

const TOOLS = ["drill", "ladder", "saw", "torch", "welder"];
const fields = { passed: { type: "bits", width: TOOLS.length } };
const site = await startLocalServers({ version: 2, name: "tools", interval: "1h", fields }, 3);

const traffic = {
  "08:00": [["drill", "saw"], ["ladder"], []],
  "09:00": [[], ["welder"], ["drill"]],
  "10:00": [["ladder"], ["torch", "torch"], ["saw"]],
};

for (const [hour, gates] of Object.entries(traffic)) {
  for (const [gate, tools] of gates.entries()) {
    // One reading an hour from every gate, idle or not: the aggregator sees who sends how often.
    const passed = TOOLS.map((tool) => tools.filter((other) => other === tool).length % 2);
    await site.devices[gate].send({ passed }, { time: new Date(`2026-03-02T${hour}Z`) });
  }
}

for await (const { to, running } of site.rounds()) {
  const out = TOOLS.filter((_, bit) => running.passed.xor[bit] === "1");
  console.log(`${to.slice(11, 16)}  ${running.passed.xor}  out: ${out.join(", ")}`);
}
await site.close();
