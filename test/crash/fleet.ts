import { join } from "node:path";
import { ROOT, until } from "./cluster.js";

const T0 = Date.UTC(2026, 2, 1, 8);
const MIN_DEVICES = 3;

/** Each reading sets a bit of its own. A scheme with proofs has no field of bits, and takes a vector. */
export function counterStream(width, scheme = "masked", version = 1) {
  const crowds = version === 2 && { version, wait: "1s" };
  const stream = { name: "counters", interval: "1s", minDevices: MIN_DEVICES, scheme, ...crowds };
  // No pool is too uneven, so that a last reading from each device releases all that is held.
  const rules = { masked: {}, tagged: { maxImbalance: width }, proved: { maxImbalance: width, maxReadings: 8 } };
  const kind = scheme === "proved" ? { type: "vector", length: width, min: 0, max: 1 } : { type: "bits", width };
  return { ...stream, ...rules[scheme], fields: { counters: { ...kind, required: true } } };
}

/** The counters in some rounds, in order. One that counted twice is listed twice, or cancels out and throws. */
export function countersIn(rounds) {
  const counters = rounds.flatMap(({ round, values, readings, devices }, index) => {
    if (!values.counters) throw new Error(`round ${round} is suspect`);
    const times = values.counters.sum ?? Array.from(values.counters.xor, Number);
    const ones = times.flatMap((count, counter) => Array(count).fill(counter));
    if (round !== index + 1) throw new Error(`round ${round} came after round ${index}`);
    if (devices < MIN_DEVICES) throw new Error(`round ${round} is under the threshold`);
    if (ones.length !== readings) throw new Error(`round ${round} has ${ones.length} counters in ${readings} readings`);
    return ones;
  });
  return counters.sort((a, b) => a - b);
}

/** Device processes, and the record of which readings they have accepted. */
export class Fleet {
  accepted = new Set();
  /** How many readings have been handed to a device. */
  handedOut = 0;
  devices = [];
  #cluster;

  constructor(cluster) {
    this.#cluster = cluster;
  }

  async start(count) {
    await Promise.all(Array.from({ length: count }, (_, index) => this.startDevice(index)));
    return this;
  }

  async startDevice(index) {
    const { proxies, nodes, inviteFile, dir } = this.#cluster;
    const { url } = proxies[nodes[index % nodes.length]];
    const args = [join(ROOT, "test/crash/device.js"), url, inviteFile, join(dir, `device-${index}`)];
    const said = new Set();
    const running = this.#cluster.launch(args, (line) =>
      /^\d+$/.test(line) ? this.accepted.add(Number(line)) : said.add(line),
    );
    const hear = (word) => until(`device ${index} is ${word}`, () => running.requireAlive() ?? said.delete(word));
    await hear("ready");
    this.devices[index] = Object.assign(running, { hear });
  }

  /** Returns the reading's counter without waiting. */
  hand(index, window) {
    this.devices[index].child.stdin.write(`${this.handedOut} ${T0 + window * 1000}\n`);
    return this.handedOut++;
  }

  /** Each device accepts one reading in each window. Returns their counters. */
  async accept(...windows) {
    const counters = windows.flatMap((window) => this.devices.map((_, index) => this.hand(index, window)));
    await until("the readings are accepted", () => counters.every((counter) => this.accepted.has(counter)));
    return counters;
  }

  async flush() {
    for (const { child } of this.devices) child.stdin.write("flush\n");
    await Promise.all(this.devices.map(({ hear }) => hear("flushed")));
  }

  /** As `accept`, and the aggregator has acknowledged them. */
  async deliver(...windows) {
    const counters = await this.accept(...windows);
    await this.flush();
    return counters;
  }
}
