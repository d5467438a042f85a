// The demo's dishonest device. The library refuses a value out of range, so this one enrols as any other does, and
// then lays out, encrypts and sends its readings itself.
import { join } from "node:path";
import { connect, stateFileAt } from "@blindsum/client/internal";
import { fromHex } from "@blindsum/core/bytes";
import { BlindsumError, reportedCode } from "@blindsum/core/errors";
import { bytesOf, Chain } from "@blindsum/core/scheme";
import { Encoder } from "@blindsum/core/stream";
import { type Dial, fromAggregator, PROTOCOL, type ToAggregator, toAggregator } from "@blindsum/core/wire";
import { dialler, systemEnvironment } from "@blindsum/node";
import { DEMO_STREAM, fieldOf } from "./demo-stream.js";

export interface LyingSensor {
  id: string;
  /** Reports its one room as so many occupied ones. Resolves once the aggregator has dealt with that. */
  claim(rooms: number, time: number): Promise<void>;
}

export async function enrolLiar(options: { url: string; invite: string; dir: string }): Promise<LyingSensor> {
  const enrolled = await connect(options);
  await enrolled.close();
  const { id, stream } = enrolled;
  const state = await stateFileAt(join(options.dir, "device.json")).load();
  if (!state) throw new BlindsumError("internal", "the lying sensor's enrolment is missing; please report this");
  const { device, token, secret, tagKey } = state;
  const ciphers = (await stream.scheme.device()).ciphers({ secret, tagKey });
  const chain = new Chain(stream, ciphers, systemEnvironment().random);
  const dial = dialler({ role: "aggregator", url: options.url }, {});
  const encoder = new Encoder(stream);
  return {
    id,
    claim(rooms, time) {
      const keys = "keys" in stream.definition.fields && { keys: "0".repeat(DEMO_STREAM.fields.keys.width) };
      encoder.encode({ kwh: 1, temperature: 20, mode: "idle", occupied: true, ...keys });
      encoder.plaintext[fieldOf(stream, "occupied").sumLane] = BigInt(rooms);
      const [window, first] = [stream.windowOf(time), chain.next];
      const ciphertext = new BigUint64Array(stream.scheme.ciphertext.lanes);
      chain.encrypt(encoder.plaintext, window, ciphertext, 0);
      return deliver(
        dial,
        { type: "hello", protocol: PROTOCOL, device, token, now: Date.now() },
        {
          type: "readings",
          chain: fromHex(chain.id),
          epoch: 0,
          oldest: first,
          first,
          window,
          data: bytesOf(ciphertext),
        },
      );
    },
  };
}

function deliver(dial: Dial, hello: ToAggregator, readings: ToAggregator): Promise<void> {
  return new Promise((resolve, reject) => {
    const channel = dial();
    channel.onClose = reject;
    channel.onFrame = (frame) => {
      const answer = fromAggregator.decode(frame);
      if (answer.type === "welcome") return channel.send(toAggregator.encode(readings));
      if (answer.type === "ack") resolve();
      else if (answer.type === "error") reject(new BlindsumError(reportedCode(answer.code), answer.message));
      else reject(new BlindsumError("internal", `the lying sensor was told "${answer.type}"; please report this`));
      channel.close();
    };
    channel.send(toAggregator.encode(hello));
  });
}
