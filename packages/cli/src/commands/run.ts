// The whole system, once over some files.
import { BlindsumError } from "@blindsum/core/errors";
import type { SuiteName } from "@blindsum/core/light";
import { inGroup, requireConsent } from "@blindsum/core/stream";
import { INPUT_LIMITS } from "@blindsum/ingest/options";
import { checkFiles, type Recording, replayRecording } from "../feeding.js";
import type { InputFlags } from "../input-flags.js";
import { type LocalSystem, withLocalSystem } from "../local/system.js";
import { type FormatFlags, formatOf } from "../output/records.js";
import { shortTime } from "../output/rounds.js";
import { outstanding } from "../output/status.js";
import { stopped, stopSignal } from "../shutdown.js";
import { readStream } from "../stream-file.js";
import { note } from "../terminal.js";
import { printRounds } from "./subscribe.js";

interface RunFlags extends InputFlags, FormatFlags {
  stream: string;
  suite: SuiteName;
  serve?: boolean;
  port: number;
  insecure?: boolean;
}

export async function run(files: string[], flags: RunFlags): Promise<void> {
  const { suite, port, insecure } = flags;
  const stream = readStream(flags.stream);
  requireConsent(stream, insecure);
  // This fails for a scheme that has no groups.
  if (flags.groupColumn !== undefined) inGroup(stream, "any");

  // The servers start while the files are checked, and a refusal of the files stops them.
  const checking = checkFiles(stream, files, flags);
  const refused = new AbortController();
  checking.catch((error: unknown) => refused.abort(error));
  const signal = AbortSignal.any([stopSignal(), refused.signal]);
  let printed = false;
  await withLocalSystem({ stream, devices: INPUT_LIMITS.devices, suite, port, insecure, signal }, async (system) => {
    const recording = await checking;
    await send(recording, system, signal).finally(() => recording.close());
    const status = await system.flush();
    await printRounds(formatOf(flags), { ...system.subscriber, follow: false }, true);
    printed = true;
    for (const line of status.streams.flatMap(outstanding)) note(line);
    const held = status.streams.flatMap(({ windows }) => windows);
    const [first, last] = [
      held.map(({ from }) => from).sort()[0],
      held
        .map(({ to }) => to)
        .sort()
        .at(-1),
    ];
    if (first && last) note(`the held readings lie from ${shortTime(first)} to ${shortTime(last)} UTC`);
    if (recording.devices.length < stream.minDevices) {
      note(
        `the input has fewer devices than minDevices; name a --device-column, give more files, or lower minDevices in ${flags.stream}`,
      );
    }
    if (!flags.serve) return;
    note(`dashboard: ${system.dashboard}`);
    note("Ctrl-C stops it, and removes the keys and totals.");
    await stopped(signal);
  });
  refused.signal.throwIfAborted();
  if (!printed) throw new BlindsumError("interrupted", "stopped before the totals were ready");
}

async function send(recording: Recording, system: LocalSystem, signal: AbortSignal): Promise<void> {
  const invites = new Map<string, string>();
  for (const [group, devices] of recording.groups) invites.set(group, await system.inviteTo(group, devices));
  await replayRecording(recording, system.device, { signal, isFinal: true, invites });
}
