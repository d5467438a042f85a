// Mends what a wrong clock has done to the horizons of either server.
import { operate } from "@blindsum/aggregator/operator";
import { BlindsumError, quote } from "@blindsum/core/errors";
import { type FolderOptions, resetHorizons } from "@blindsum/keyholder/admin";
import { readToken } from "../files.js";
import { confirm, note } from "../terminal.js";
import { type DialFlags, dialOptions } from "../transport.js";

type Flags = DialFlags & { dir?: string; aggregator?: string; tokenFile?: string; yes?: boolean };

export async function resetHorizon(flags: Flags): Promise<void> {
  const { dir, aggregator: url } = flags;
  if (dir !== undefined && url === undefined) {
    await confirm(`Is this host's clock right, at ${new Date().toISOString()}?`, flags);
    await resetKeyholder({ ...flags, dir });
  } else if (url !== undefined && dir === undefined) {
    const target = { ...dialOptions(flags), url, token: readToken(flags.tokenFile) };
    await confirm("Is the aggregator's clock right, and its database's?", flags);
    const { streams } = await operate(target, "reset-horizon");
    for (const { stream, horizon } of streams) note(inWords({ stream, horizon }));
  } else {
    throw new BlindsumError("usage", "give one server: --dir for the keyholder, or --aggregator");
  }
}

async function resetKeyholder(options: FolderOptions): Promise<void> {
  const reset = await resetHorizons(options);
  if (reset.length === 0) note("no horizon lies ahead of the clock");
  for (const one of reset) note(inWords(one));
  if (!reset.some(({ horizon }) => horizon !== null && Date.parse(horizon) > Date.now())) return;
  throw new BlindsumError(
    "horizon_ahead",
    "a horizon still lies ahead, since rounds were published for the time before it, and their readings could count twice; move its devices to a new stream",
  );
}

function inWords({
  stream,
  group,
  horizon,
}: {
  stream: string;
  group?: string;
  horizon?: string | null | undefined;
}): string {
  const which = `${group === undefined ? "" : `group ${quote(group)} of `}stream ${quote(stream)}`;
  return horizon ? `${which} takes readings from ${horizon}` : `${which} has no horizon`;
}
