// The cheats that the demo plays, and how it tells from the servers' own output whether one was caught.
import { join } from "node:path";
import type { Status } from "@blindsum/aggregator";
import { defineStream, type Round, type Stream } from "@blindsum/core/stream";
import { suspicionInWords } from "@blindsum/text";
import { DEMO_STREAM, fieldOf, PROVED_DEMO_STREAM } from "./demo-stream.js";
import { enrolLiar, type LyingSensor } from "./lying-sensor.js";
import type { LocalSystem } from "./system.js";

export type CheatName = "device" | "aggregator";

/** What became of a round. `exact` is whether its totals are those of the honest sensors. */
export interface CheatResult {
  round: Pick<Round, "suspect" | "reason">;
  exact: boolean;
  status: Status;
}

export interface Verdict {
  caught: boolean;
  /** The device that the aggregator names. */
  device?: string;
  inWords: string;
}

export interface Cheat {
  by: CheatName;
  stream: Stream;
  /** For a newcomer, before the first round. */
  story: string[];
  /** What the cheat does, in a few words. */
  deed: string;
  alterPhi?(phi: Buffer): void;
  /** Cheats in the round that is about to be sealed. */
  play(system: LocalSystem, time: number): Promise<void>;
  /** Of the round in which it was last played. */
  judge(outcome: CheatResult): Verdict;
}

const ADDED_KWH = 1;
const CLAIMED_ROOMS = 100;

export function cheatingAggregator(stream: Stream = defineStream(DEMO_STREAM)): Cheat {
  const at = 8 * fieldOf(stream, "kwh").sumLane;
  const steps = BigInt(ADDED_KWH * 10 ** DEMO_STREAM.fields.kwh.decimals);
  let isDue = false;
  return {
    by: "aggregator",
    stream,
    story: [
      `In every other round the aggregator cheats: it adds ${ADDED_KWH} kWh to the encrypted sum Φ, which needs no key.`,
      'In the "tagged" scheme each reading carries a tag, made with a key that the aggregator lacks. An altered sum no',
      "longer fits its tags, so the keyholder marks the round suspect and publishes no total for it.",
    ],
    deed: `the aggregator adds ${ADDED_KWH} kWh`,
    alterPhi(phi) {
      if (isDue) phi.writeBigUInt64LE(BigInt.asUintN(64, phi.readBigUInt64LE(at) + steps), at);
      isDue = false;
    },
    async play() {
      isDue = true;
    },
    judge: ({ round }) =>
      round.suspect
        ? { caught: true, inWords: `caught: suspect, ${suspicionInWords(round.reason)}` }
        : { caught: false, inWords: "unnoticed: a total was published" },
  };
}

export function cheatingDevice(stream: Stream = defineStream(PROVED_DEMO_STREAM)): Cheat {
  let liar: LyingSensor | undefined;
  let lies = 0;
  return {
    by: "device",
    stream,
    story: [
      `In every other round one more sensor joins in and lies: it reports its one room as ${CLAIMED_ROOMS} occupied rooms.`,
      'In the "proved" scheme each reading carries a proof that it is in range, which the servers check without reading it.',
      "The lie has no valid proof, so its sensor is named and left out, and the total of the others stays exact.",
    ],
    deed: `a sensor claims ${CLAIMED_ROOMS} rooms`,
    async play({ device }, time) {
      liar ??= await enrolLiar({ ...device, dir: join(device.dir, "liar") });
      await liar.claim(CLAIMED_ROOMS, time);
      lies++;
    },
    judge({ exact, status }) {
      const [named, ...others] = status.streams.flatMap(({ devicesRejected }) => devicesRejected);
      if (!named || named.device !== liar?.id || named.readings !== lies || others.length > 0) {
        return { caught: false, inWords: "unnoticed: the aggregator does not name the liar, and it alone" };
      }
      const { device } = named;
      return exact
        ? { caught: true, device, inWords: `caught: sensor ${device.slice(0, 8)} is named and left out` }
        : { caught: false, device, inWords: "unnoticed: the lie spoiled the total" };
    },
  };
}
