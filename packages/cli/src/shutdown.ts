// What the signals mean to a command.
import { once } from "node:events";

let controller: AbortController | undefined;
let onHangUp: (() => void) | undefined;

/** Aborted at the first SIGINT, SIGTERM or SIGHUP after it is asked for. */
export function stopSignal(): AbortSignal {
  if (!controller) {
    controller = new AbortController();
    const stop = controller.abort.bind(controller, undefined);
    process.on("SIGINT", stop).on("SIGTERM", stop);
    process.on("SIGHUP", () => (onHangUp ?? stop)());
  }
  return controller.signal;
}

/** From now on SIGHUP runs this, and stops nothing. Windows sends it as the console closes, so there it still does. */
export function reloadAtHangUp(reload: () => void): void {
  if (process.platform !== "win32") onHangUp = reload;
  stopSignal();
}

export async function stopped(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, "abort");
}
