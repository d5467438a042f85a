// The commands that send readings.
import type { Command } from "commander";
import * as flag from "../flags.js";
import { inputOptions } from "../input-flags.js";
import { liveOptions } from "../live-flags.js";
import { AGGREGATOR, add } from "./spec.js";

export function addDevices(program: Command): void {
  add(program, {
    usage: "send [file]",
    does: "be one device, fed by a file, standard input or an MQTT broker",
    options: [...flag.device("this device's state and outbox"), ...inputOptions(), ...liveOptions()],
    example: `send ${AGGREGATOR} --invite-file invite.txt --dir meter-1 readings.csv`,
  }).action(async (file, flags) => (await import("../commands/send.js")).send(file, flags));

  add(program, {
    usage: "replay <files...>",
    does: "be many devices, from recorded files, in time order",
    options: [...flag.device("holds a folder for each device"), ...inputOptions()],
    example: `replay ${AGGREGATOR} --invite-file invite.txt --dir fleet --device-column meter meters.csv`,
  }).action(async (files, flags) => (await import("../commands/replay.js")).replay(files, flags));
}
