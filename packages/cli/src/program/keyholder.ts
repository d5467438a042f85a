// The commands of the keyholder's operator.
import { type Command, Option } from "commander";
import * as flag from "../flags.js";
import { add, group } from "./spec.js";

export function addKeyholder(program: Command): void {
  const admin = (): Promise<typeof import("../commands/admin.js")> => import("../commands/admin.js");
  const folder = (...more: Option[]): Option[] => [flag.keyholderDir(), ...more, flag.insecure()];
  add(program, {
    usage: "init",
    does: "make keys, aggregator.token and subscriber.token; never overwrites",
    options: folder(flag.required("--stream <file>", "the first stream's definition"), flag.suite()),
    example: "init --dir keys --stream stream.json",
  }).action(async (flags) => (await admin()).init(flags));

  const streamExample = "stream add --dir keys water.json";
  add(group(program, { usage: "stream", does: "add a further stream", example: streamExample }), {
    usage: "add <file>",
    does: "add a further stream; works while the keyholder runs",
    options: folder(),
    example: streamExample,
  }).action(async (file, flags) => (await admin()).addStream(file, flags));

  add(program, {
    usage: "invite",
    does: "print an invite for devices; keep it from the aggregator's operator",
    options: folder(
      new Option("--stream <name>", "needed where there are several"),
      new Option("--group <name>", "the group that its devices join, such as a feeder; made on first use"),
      flag.whole("--devices <count>", "how many devices it enrols", 1).default(1),
      flag.duration("--expires <duration>", "how long it is valid", "7d", 1),
    ),
    example: "invite --dir keys --devices 3 > invite.txt",
  }).action(async (flags) => (await admin()).invite(flags));

  add(program, {
    usage: "devices",
    does: "list the enrolled devices",
    options: folder(flag.format()),
    example: "devices --dir keys",
  }).action(async (flags) => (await admin()).devices(flags));

  add(program, {
    usage: "revoke <device>",
    does: "revoke a device, given its id or the first eight characters of it",
    options: folder(),
    example: "revoke --dir keys 3fa94c01",
  }).action(async (device, flags) => (await admin()).revoke(device, flags));

  add(program, {
    usage: "unfinished",
    does: "list rounds that were accepted but whose Φ has not come",
    options: folder(flag.format()),
    example: "unfinished --dir keys",
  }).action(async (flags) => (await admin()).unfinished(flags));

  add(program, {
    usage: "keyholder",
    does: "serve the aggregator, subscribers and the dashboard",
    options: [flag.keyholderDir(), ...flag.listening(7701)],
    example: "keyholder --dir keys",
  }).action(async (flags) => (await import("../commands/keyholder.js")).keyholder(flags));
}
