import { subscribe as rounds, type SubscribeOptions } from "@blindsum/client/internal";
import { readToken } from "../files.js";
import { type Format, type FormatFlags, formatOf } from "../output/records.js";
import { RoundPrinter } from "../output/rounds.js";
import { stopSignal } from "../shutdown.js";
import { type DialFlags, dialOptions, noticeLog } from "../transport.js";

interface SubscribeFlags extends DialFlags, FormatFlags {
  keyholder: string;
  tokenFile?: string;
  stream?: string;
  after?: number;
  afterId?: string;
  follow: boolean;
}

export function subscribe(flags: SubscribeFlags): Promise<void> {
  const { keyholder: url, stream, after, afterId, follow } = flags;
  const token = readToken(flags.tokenFile);
  return printRounds(formatOf(flags), {
    ...dialOptions(flags),
    url,
    token,
    stream,
    after,
    afterId,
    follow,
    signal: stopSignal(),
  });
}

export async function printRounds(format: Format, options: SubscribeOptions, withTotal = false): Promise<void> {
  const printer = new RoundPrinter(format, withTotal);
  const subscription = rounds({
    ...options,
    log: noticeLog(),
    // A CSV file has one header, so it holds one stream.
    oneStream: format === "csv",
    onStream: (stream, about) => printer.meet(stream, about),
    onCurrent: () => void printer.catchUp(),
  });
  for await (const round of subscription) await printer.add(round);
  await printer.catchUp();
}
