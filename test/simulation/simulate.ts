import { AggregatorMachine } from "./aggregator-machine.js";
import { audit, unfinishedBusiness } from "./audit.js";
import { diceOf } from "./dice.js";
import { KeyholderMachine } from "./keyholder-machine.js";
import type { Machine } from "./machine.js";
import { MeterMachine } from "./meter-machine.js";
import { scheduleMishaps } from "./mishaps.js";
import { replay } from "./replay.js";
import { SensorMachine } from "./sensor-machine.js";
import { type ChosenStream, chooseStream } from "./streams.js";
import { SubscriberMachine } from "./subscriber-machine.js";
import type { System } from "./system.js";
import type { Tally } from "./tally.js";
import { Witness } from "./witness.js";
import { type Trace, World } from "./world.js";

/** Most of a seed's cost is the servers' polling, so a short storm is a cheap one, and a dense one too. */
const STORMS_MS = [3000, 3000, 5000, 10_000];
const BURSTS = 32;
const REPLAYS = 16;
/** Several times the longest back-off and hold, and far short of a jump of the clock. */
const RECOVERY_MS = 60_000;
const SILENCE_MS = 2500;
const LOOK_MS = 500;

/** Runs one seed: a storm of faults, then calm. Returns what happened how often, or throws, naming the seed. */
export async function simulate(seed: number, trace?: Trace): Promise<Tally> {
  const dice = diceOf(seed);
  const chosen = await chooseStream(dice);
  const world = new World(dice, chosen.served, trace);
  world.note(`the scheme is ${chosen.served.definition.scheme}`, chosen.agreed.canonical);
  const system = build(world, chosen);
  try {
    await storm(system);
    await recover(system);
    if (!world.violation) await audit(system);
  } catch (error) {
    world.violation ??= (error as Error).stack;
  } finally {
    system.aggregator.sqlite.close();
    system.keyholder.store.database.close();
  }
  if (world.violation) {
    throw new Error(
      `seed ${seed}: ${world.violation}\n  replay it with: pnpm simulate --from ${seed} --seeds 1 --trace`,
    );
  }
  return world.tally;
}

function build(world: World, chosen: ChosenStream): System {
  const witness = new Witness(world);
  const fleet = world.stream.minDevices + world.dice.between(0, 2);
  const keyholder = new KeyholderMachine(world, chosen, fleet);
  const aggregator = new AggregatorMachine(world, witness, keyholder);
  const subscriber = new SubscriberMachine(world, witness, keyholder);
  const system: System = { world, witness, keyholder, aggregator, subscriber, devices: [] };
  const Kind = world.stream.isSampled ? MeterMachine : SensorMachine;
  while (system.devices.length < fleet) system.devices.push(new Kind(system));
  return system;
}

function machinesOf({ keyholder, aggregator, subscriber, devices }: System): Machine[] {
  return [keyholder, aggregator, subscriber, ...devices];
}

async function storm(system: System): Promise<void> {
  const { world, devices } = system;
  const { dice, scheduler } = world;
  const stormMs = dice.pick(STORMS_MS);
  for (const machine of machinesOf(system)) machine.start();
  scheduleMishaps(system, stormMs);
  for (let burst = 0; burst < BURSTS; burst++) {
    scheduler.after(dice.between(500, stormMs), () => {
      const device = dice.pick(devices);
      device.send();
      // Some share the first one's write, and some arrive in the middle of it.
      for (let more = dice.between(0, 2); more > 0; more--) scheduler.after(dice.pick([0, 10]), () => device.send());
    });
  }
  // Late, when there are rounds to replay, so that the commit of a refusal meets its share of faults.
  for (let turn = 0; turn < REPLAYS; turn++) scheduler.after(dice.between(stormMs / 2, stormMs), () => replay(system));
  await scheduler.runFor(stormMs + 100, () => world.violation);
}

async function recover(system: System): Promise<void> {
  const { world } = system;
  world.healed = true;
  for (const machine of machinesOf(system)) {
    machine.skewMs = 0;
    machine.start();
  }
  await comeToRest(system);
  if (world.wakesAChain) await wakeForgottenChain(system);
}

/** Chance seldom brings this about: a copy of a folder begins a newer chain, and the original is silent for a while. */
async function wakeForgottenChain(system: System): Promise<void> {
  const { world, devices } = system;
  const [original, ...others] = devices;
  if (!original?.id) return;
  const sendFrom = async (senders: System["devices"]) => {
    for (const device of senders) device.send();
    await world.scheduler.runFor(SILENCE_MS, () => world.violation);
  };
  const copy = original.copy();
  devices.push(copy);
  copy.start();
  await sendFrom([original]);
  await sendFrom([copy, ...others]);
  // The horizon then makes up for the time that the crashes took.
  system.aggregator.aggregator.operate("reset-horizon").catch((error) => world.require(false, error.message));
  await sendFrom([]);
  await sendFrom([original]);
  await comeToRest(system);
}

async function comeToRest(system: System): Promise<void> {
  const { world } = system;
  // At rest twice in a row, since a revoked device's last frames are not waited for.
  for (let waitedMs = 0, rests = 0; rests < 2 && !world.violation; waitedMs += LOOK_MS) {
    replay(system);
    await world.scheduler.runFor(LOOK_MS, () => world.violation);
    const business = unfinishedBusiness(system);
    rests = business ? 0 : rests + 1;
    world.require(!business || waitedMs < RECOVERY_MS, `no progress after healing: ${business}`);
  }
}
