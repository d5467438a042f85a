/** Finds a table's header among its first lines, and says what it took for granted. */

import { counted } from "@blindsum/core/support";
import { INPUT_LIMITS, type ReadOptions } from "../../options.js";
import { listNames } from "../../readings/names.js";
import { badInput, type RowSource } from "../../rows/row.js";
import { bareHeader, guessHeader, type Header, headerAt, matchHeader, settleDelimiter } from "./header.js";
import { lacksHeader, madeUpHeader } from "./headerless.js";
import { Table } from "./table.js";

/** Undefined while more lines may still bring the header. */
export function openTable(
  lines: string[],
  seenEnough: boolean,
  source: RowSource,
  options: ReadOptions,
): Table | undefined {
  const { name } = source;
  const header = findHeader(lines, seenEnough, source, options);
  if (!header) {
    if (seenEnough) throw badInput(`${name} has no header; start it with a line of column names`);
    return undefined;
  }
  if (header.names.length > INPUT_LIMITS.columns) {
    throw badInput(`${name} has more than ${INPUT_LIMITS.columns} columns; remove those that no field reads`);
  }
  const isSure = options.delimiter !== undefined || lines[header.line]?.startsWith('"') === true;
  const table = new Table(header, isSure, source, options);
  const renamed = table.columns.filter((column, place) => column !== header.names[place]);
  if (renamed.length > 0) {
    options.note(`${name}: columns that share a name are kept apart as ${listNames(renamed)}; choose with --column`);
  }
  source.onHeader?.(table.columns);
  const above = lines.slice(0, Math.max(0, header.line - 1)).filter((line) => !/^\s*("?sep=.*)?$/i.test(line));
  if (above.length > 0 && options.headerLine === undefined) {
    const skipped = `skipped ${counted(above.length, "line")} above it`;
    options.note(`${name}: the header is line ${header.line}; ${skipped}; for another line, pass --header-line`);
  }
  return table;
}

function findHeader(lines: string[], seenEnough: boolean, source: RowSource, options: ReadOptions): Header | undefined {
  const { wanted, name } = source;
  const { headerLine } = options;
  if (headerLine !== undefined) {
    const named = headerAt(lines, Number(headerLine), options);
    if (!named && seenEnough) throw badInput(`${name} has no column names on line ${headerLine}; check --header-line`);
    return named && settleDelimiter(named, lines, name, options);
  }
  const found = options.noHeader ? undefined : matchHeader(lines, wanted, options);
  if (found && (seenEnough || found.matches === wanted.length))
    return settleDelimiter(found.header, lines, name, options);
  const bare = new Set(wanted).size === 1 ? bareHeader(lines, wanted[0]!, options) : undefined;
  if (bare) return bare;
  if (options.noHeader) return madeUpHeader(lines, options);
  const guess = seenEnough ? guessHeader(lines, options) : undefined;
  if (!guess) return undefined;
  const madeUp = lacksHeader(lines, guess)
    ? madeUpHeader(lines, { ...options, delimiter: guess.delimiter })
    : undefined;
  if (!madeUp) return settleDelimiter(guess, lines, name, options);
  options.note(
    `${name} seems to have no header, so its columns are called ${listNames(madeUp.names)}; ` +
      "settle it with --no-header or --header-line",
  );
  return madeUp;
}
