// The commands that ask a running aggregator.
import { operate as ask, listFleet, type Status, type StreamStatus } from "@blindsum/aggregator/operator";
import { counted } from "@blindsum/core/support";
import type { OperatorAction } from "@blindsum/core/wire";
import { readToken } from "../files.js";
import { printFleet } from "../output/fleet.js";
import { type FormatFlags, formatOf } from "../output/records.js";
import { printStatus } from "../output/status.js";
import { confirm, note, printable, write } from "../terminal.js";
import { type DialFlags, dialOptions } from "../transport.js";

type OperatorFlags = DialFlags & FormatFlags & { aggregator: string; tokenFile?: string };
type Target = Parameters<typeof ask>[0];

function targetOf(flags: OperatorFlags): Target {
  return { ...dialOptions(flags), url: flags.aggregator, token: readToken(flags.tokenFile) };
}

export async function fleet(flags: OperatorFlags & { silent?: number }): Promise<void> {
  const devices = await listFleet({ ...targetOf(flags), silentMs: flags.silent });
  const format = formatOf(flags);
  if (format === "table" && devices.length === 0)
    note(flags.silent === undefined ? "no device has enrolled" : "no device is silent");
  else await printFleet(format, devices);
}

async function discard(target: Target, flags: { future?: boolean; yes?: boolean }): ReturnType<typeof ask> {
  const total = ({ streams }: Status, count: (stream: StreamStatus) => number): number =>
    streams.reduce((all, stream) => all + count(stream), 0);
  const before = await ask(target, "status");
  // An aggregator of the first release does not count what is dated ahead.
  const readings = total(before, ({ future, setAside }) =>
    flags.future ? (future?.readings ?? 0) : setAside.reduce((all, part) => all + part.readings, 0),
  );
  const which = flags.future ? "dated ahead" : "set aside";
  await confirm(`delete for good all that is ${which}, now ${counted(readings, "reading")}?`, flags);
  const after = await ask(target, flags.future ? "discard-future" : "discard");
  const discarded = (status: Status): number => total(status, (stream) => stream.discarded);
  note(`discarded ${counted(discarded(after) - discarded(before), "reading")}`);
  return after;
}

export async function operate(
  action: OperatorAction,
  flags: OperatorFlags & { future?: boolean; yes?: boolean },
): Promise<void> {
  const target = targetOf(flags);
  const status = await (action === "discard" ? discard(target, flags) : ask(target, action));
  const format = formatOf(flags);
  const { faults } = status;
  for (const { message } of faults ?? []) {
    if (format === "table") await write(`${printable(`fault: ${message}`)}\n`);
    else note(`fault: ${message}`);
  }
  // JSON has a line for each stream and no other, so each carries the node's faults.
  await printStatus(format, {
    ...status,
    streams: status.streams.map((stream) => ({ ...stream, ...(faults && { faults }) })),
  });
}
