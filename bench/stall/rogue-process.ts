// The misbehaving device's own process, so that its work does not delay the honest devices' clocks. It obeys orders.
import { join } from "node:path";
import { stateFileAt } from "../support/internals.js";
import { core } from "../support/product.js";
import { HABITS, type Habit, type HabitName } from "./habits.js";
import { Rogue } from "./rogue.js";

export interface Assignment {
  habit: HabitName;
  url: string;
  /** The folder of a device that has enrolled and closed. */
  dir: string;
}

/** Each is answered with the counts so far, once it has been carried out. */
export type Order = { type: "prepare"; amount: number; endedWindow: number } | { type: "start" } | { type: "stop" };

const { habit: name, url, dir }: Assignment = JSON.parse(process.argv[2] ?? "");
const habit: Habit = HABITS[name];
const state = await stateFileAt(join(dir, "device.json")).load();
if (!state) throw new Error(`no device has enrolled in ${dir}`);
const stream = core.defineStream(JSON.parse(state.stream) as unknown);
const cipherSource = (await stream.scheme.device()).ciphers({ secret: state.secret });
const rogue = new Rogue(url, stream, { id: state.device, token: state.token, stream, cipherSource });

let active = false;
let acting: Promise<void> | undefined;

async function keepDoing(step: () => Promise<unknown>): Promise<void> {
  while (active) await step();
}

async function obey(order: Order): Promise<void> {
  active = order.type === "start";
  if (order.type === "start") {
    const step = await habit.begin?.(rogue);
    acting = step && keepDoing(step);
    return;
  }
  if (order.type === "prepare") await habit.prepare?.(rogue, order.amount, order.endedWindow);
  // Its last request is waited for, or the server's work on it would fall into a quiet trial.
  await acting;
  rogue.hangUp();
}

process.on("message", async (order: Order) => {
  await obey(order);
  process.send?.(rogue.counts);
});
process.on("disconnect", () => process.exit(1));
process.send?.(rogue.counts);
