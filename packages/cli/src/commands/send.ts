import type { Device } from "@blindsum/client/internal";
import { connect } from "@blindsum/client/internal";
import { BlindsumError } from "@blindsum/core/errors";
import { deliver, listNames } from "@blindsum/ingest";
import { connectOptions, type DeviceFlags, recordedOptions } from "../device-options.js";
import { checkFiles, noteSummary, readOptions, withProgress } from "../feeding.js";
import { noteHeld } from "../held.js";
import type { InputFlags } from "../input-flags.js";
import type { LiveFlags } from "../live-flags.js";
import { stopSignal } from "../shutdown.js";
import { sendLive, subscriptionOf } from "./send-live.js";

type SendFlags = DeviceFlags & InputFlags & LiveFlags;

export async function send(given: string | undefined, flags: SendFlags): Promise<void> {
  const file = given === "-" ? undefined : given;
  const options = readOptions(flags);
  checkSource(file, flags);
  const broker = flags.mqtt === undefined ? undefined : await subscriptionOf(flags.mqtt, flags);
  const connection = { ...connectOptions(flags), whenFull: "wait" } as const;
  const device = await connect(file !== undefined || flags.backfill ? recordedOptions(connection) : connection);
  try {
    if (file !== undefined) await sendFile(device, file, flags);
    // Live input may be silent for hours, and a refusal must not wait for it.
    else await Promise.race([sendLive(device, broker, options, flags), device.untilClosed()]);
  } finally {
    await device.close();
  }
}

function checkSource(file: string | undefined, flags: SendFlags): void {
  if (file !== undefined && flags.mqtt !== undefined)
    throw new BlindsumError("usage", "give a file or --mqtt, not both");
  if (file !== undefined && flags.maxAge !== undefined) {
    throw new BlindsumError("usage", "--max-age is for standard input and MQTT; leave it out for a file");
  }
  if (flags.backfill && flags.ignoreTime) {
    throw new BlindsumError("usage", "--backfill goes by the input's own times; leave out --ignore-time");
  }
  if (flags.topic && flags.mqtt === undefined) throw new BlindsumError("usage", "--topic needs --mqtt URL");
  if (file === undefined && flags.deviceColumn !== undefined) {
    throw new BlindsumError(
      "usage",
      "send is one device; leave out --device-column, or give a file to `blindsum replay`",
    );
  }
}

async function sendFile(device: Device, file: string, flags: SendFlags): Promise<void> {
  const recording = await checkFiles(device.stream, [file], flags);
  try {
    if (recording.devices.length > 1) {
      const devices = listNames(recording.devices);
      // New devices would send again all that this one has sent.
      const [renaming] = recording.renamings.values();
      const asBefore = renaming ? `, or if an earlier version sent it, go on as before with ${renaming.flags}` : "";
      const problem = `send is one device, but ${file} has ${devices}`;
      throw new BlindsumError("usage", `${problem}; use \`blindsum replay\`${asBefore}`);
    }
    const signal = stopSignal();
    const tracks = new Map([[device, recording.tracks]]);
    await withProgress("sending", (onProgress) => deliver(recording, tracks, { signal, onProgress }));
    noteSummary(recording.tally, "row", [device]);
    await noteHeld([device]);
  } finally {
    await recording.close();
  }
}
