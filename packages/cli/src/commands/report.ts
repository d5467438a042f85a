// Prints a keyholder's report.
import { describeStreams, report as fetchReport, type ReportOptions } from "@blindsum/client/internal";
import { quote } from "@blindsum/core/errors";
import { chooseStream, defineStream } from "@blindsum/core/stream";
import { pages } from "@blindsum/core/support";
import { reportAsCsv } from "@blindsum/text/csv";
import { readToken } from "../files.js";
import { type Format, type FormatFlags, formatOf, jsonLine } from "../output/records.js";
import { reportTable } from "../output/report-table.js";
import { note, write } from "../terminal.js";
import { type DialFlags, dialOptions } from "../transport.js";

interface ReportFlags extends DialFlags, FormatFlags {
  keyholder: string;
  tokenFile?: string;
  every: string;
  timezone?: string;
  by?: "group";
  from?: string;
  to?: string;
  stream?: string;
  group?: string[];
  total?: boolean;
}

const ROWS_IN_WRITE = 1000;

export function report(flags: ReportFlags): Promise<void> {
  const { keyholder: url, every, timezone, by, from, to, stream, group, total } = flags;
  const query = { every, timezone, by, from, to, stream, group, total };
  return printReport(formatOf(flags), { ...dialOptions(flags), url, token: readToken(flags.tokenFile), ...query });
}

export async function printReport(format: Format, options: ReportOptions): Promise<void> {
  const summaries = await describeStreams(options);
  const streams = summaries.map((summary) => ({ ...summary, stream: defineStream(summary.definition) }));
  // A CSV file has one header, so it holds one stream.
  if (format === "csv")
    chooseStream(
      streams.map(({ stream }) => stream),
      undefined,
    );
  const all = await fetchReport(options);

  for (const { stream, groups, prunedBefore } of streams) {
    const rows = all.filter((row) => row.stream === stream.name);
    const shape = {
      groups: groups.map(({ name }) => name),
      byGroup: options.by === "group",
      total: options.total === true,
    };
    if (prunedBefore && (options.from === undefined || rows.some(({ pruned }) => pruned))) {
      note(`rounds of stream ${quote(stream.name)} up to ${prunedBefore} were pruned, and are not in this report`);
    }
    if (format === "table") {
      if (rows.length > 0)
        await write(reportTable(stream, rows, { ...options, ...shape, isNamed: streams.length > 1 }));
      continue;
    }
    const { header, row } = format === "csv" ? reportAsCsv(stream, shape) : { header: "", row: jsonLine };
    await write(header);
    for (const page of pages(rows, ROWS_IN_WRITE)) await write(page.map((one) => row(one)).join(""));
  }
  if (all.length === 0) note("no round has been published for this report");
}
