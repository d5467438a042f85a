import { streamOfReplay } from "@blindsum/ingest";
import { connectOptions, type DeviceFlags } from "../device-options.js";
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
  try {
    await replayRecording(recording, options, { signal: stopSignal(), namesDevices: flags.nameDevices }, noteHeld);
  } finally {
    await recording.close();
  }
}
