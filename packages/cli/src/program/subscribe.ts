// The command that passes rounds on.
import { type Command, Option } from "commander";
import * as flag from "../flags.js";
import { add, KEYHOLDER } from "./spec.js";

export function addSubscribe(program: Command): void {
  add(program, {
    usage: "subscribe",
    does: "print rounds, stored and then live",
    options: [
      flag.address("keyholder"),
      flag.tokenFile("subscriber.token"),
      new Option("--stream <name>", "only this stream"),
      flag.whole("--after <round>", "start after this round", 0),
      new Option("--after-id <id>", "that round's id, to notice a changed history"),
      new Option("--no-follow", "stop after the stored rounds"),
      flag.format(),
      ...flag.dialling(),
    ],
    example: `subscribe ${KEYHOLDER} --token-file keys/subscriber.token`,
  }).action(async (flags) => (await import("../commands/subscribe.js")).subscribe(flags));
}
