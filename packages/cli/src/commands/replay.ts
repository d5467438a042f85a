import { Fleet, streamOfReplay } from "@blindsum/ingest";
import { connectOptions, type DeviceFlags, recordedOptions } from "../device-options.js";
import { checkFiles, readOptions, replayRecording } from "../feeding.js";
import { noteHeld } from "../held.js";
import type { InputFlags } from "../input-flags.js";
import { stopSignal } from "../shutdown.js";

export async function replay(
  files: string[],
  flags: DeviceFlags & InputFlags & { nameDevices?: boolean },
): Promise<void> {
  readOptions(flags);
  const options = connectOptions(flags);
  const recording = await checkFiles(await streamOfReplay(options), files, flags);
  const signal = stopSignal();
  const fleet = new Fleet(recordedOptions(options), { signal, namesDevices: flags.nameDevices });
  try {
    await noteHeld(await replayRecording(recording, fleet, { signal }));
  } finally {
    await fleet.close();
    await recording.close();
  }
}
